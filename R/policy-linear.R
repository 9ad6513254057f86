# The linear first stage and two-stage least squares.

# The selection equation's columns `z`, and `more`: the covariates that it lacks, any flexible `scores`, s and y.
# `role` names each column's kind, and `gram` has their cross products.
linear_design <- function(system, scores = NULL) {
  z <- system$selection$z
  lacking <- left_out_covariates(system)
  more <- cbind(lacking, scores, system$s, system$y)
  across <- cpp_cross(z, more)
  list(
    z = z, more = more,
    gram = rbind(cbind(cpp_gram(z, numeric()), across), cbind(t(across), cpp_gram(more, numeric()))),
    role = c(
      ifelse(system$selection$excluded, "instrument", "included"), rep("lacking", ncol(lacking)),
      if (!is.null(scores)) "score", "s", "y"
    )
  )
}

left_out_covariates <- function(system, rows = TRUE) {
  known <- colnames(system$selection$z)
  control <- system$arms$control$x
  treated <- system$arms$treated$x
  cbind(
    control[rows, setdiff(colnames(control), known), drop = FALSE],
    treated[rows, setdiff(colnames(treated), c(known, colnames(control))), drop = FALSE]
  )
}

# The coefficients, on all columns, of the regression of the `targets` on the columns with these `roles`.
project_columns <- function(design, roles, targets) {
  used <- which(design$role %in% roles)
  columns <- independent_columns(design$gram[used, used, drop = FALSE])
  kept <- used[columns$kept]
  coefficients <- 0 * targets
  coefficients[kept, ] <- backsolve(
    columns$root, backsolve(columns$root, design$gram[kept, , drop = FALSE] %*% targets, transpose = TRUE)
  )
  coefficients
}

pick_columns <- function(design, role) diag(length(design$role))[, design$role == role, drop = FALSE]

column_values <- function(design, coefficients) {
  own <- seq_len(ncol(design$z))
  cpp_multiply(design$z, coefficients[own, , drop = FALSE]) +
    cpp_multiply(design$more, coefficients[-own, , drop = FALSE])
}

# The `estimate` of two-stage least squares, each row's `influence` on it, and the `instrument` that it uses.
two_stage <- function(design) {
  controls <- c("included", "lacking")
  s <- pick_columns(design, "s")
  y <- pick_columns(design, "y")
  instrument <- project_columns(design, c(controls, "instrument"), s) - project_columns(design, controls, s)
  moments <- crossprod(instrument, design$gram %*% cbind(s, y))
  if (!moments[1] > 1e-12 * nrow(design$z)) {
    abort("The instruments add nothing to the covariates in predicting the treatment.", .class = "identification")
  }
  rest <- y - moments[2] / moments[1] * s
  values <- column_values(design, cbind(instrument, rest - project_columns(design, controls, rest)))
  list(estimate = moments[2] / moments[1], influence = values[, 1] * values[, 2] / moments[1], instrument = values[, 1])
}

# The F statistic of the excluded instruments in a linear probability model, or with clusters their Wald statistic
# over their number. A flexible score may need many instruments or bend them, so it stands in for them.
instrument_strength <- function(design, cluster) {
  role <- if ("score" %in% design$role) "score" else "instrument"
  s <- pick_columns(design, "s")
  before <- s - project_columns(design, "included", s)
  after <- s - project_columns(design, c("included", role), s)
  count <- sum(design$role == role)
  # Clusters that are little more than the instruments' own categories, such as judges, show no variance.
  if (is.null(cluster) || max(cluster) <= 2 * count) {
    squares <- function(coefficients) drop(crossprod(coefficients, design$gram %*% coefficients))
    freedom <- nrow(design$z) - sum(design$role == "included") - count
    return((squares(before) - squares(after)) / count / (squares(after) / freedom))
  }
  excluded <- pick_columns(design, role)
  excluded <- excluded - project_columns(design, "included", excluded)
  moments <- crossprod(excluded, design$gram %*% before)
  spread <- qr(influence_variance(column_values(design, excluded) * c(column_values(design, after)), cluster))
  sum(moments * qr.coef(spread, moments), na.rm = TRUE) / count
}
