# The linear first stage and two-stage least squares.

# The selection equation's columns `z`, and `more`: the covariates that it lacks, any flexible `scores`, s and y.
# `role` names each column's kind, and `gram` has their cross products.
linear_design <- function(system, scores = NULL) {
  z <- system$selection$z
  lacking <- left_out_covariates(system)
  more <- cbind(lacking, scores, system$s, system$y)
  gram <- if (is_sparse(z) || is_sparse(more)) {
    design_gram(cbind(z, more))
  } else {
    across <- cpp_cross(z, more)
    rbind(cbind(cpp_gram(z, numeric()), across), cbind(t(across), cpp_gram(more, numeric())))
  }
  list(
    z = z, more = more, gram = gram,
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
  factor <- gram_factor(gram_part(design$gram, used))
  coefficients <- 0 * targets
  coefficients[used, ] <- factor_solve(factor, gram_times(design$gram, targets)[used, , drop = FALSE])
  coefficients
}

pick_columns <- function(design, role) unit_columns(length(design$role), which(design$role == role))

column_values <- function(design, coefficients) {
  own <- seq_len(ncol(design$z))
  design_times(design$z, coefficients[own, , drop = FALSE]) +
    design_times(design$more, coefficients[-own, , drop = FALSE])
}

# The `estimate` of two-stage least squares, each row's `influence` on it, and the `instrument` that it uses.
two_stage <- function(design) {
  controls <- c("included", "lacking")
  s <- pick_columns(design, "s")
  y <- pick_columns(design, "y")
  instrument <- project_columns(design, c(controls, "instrument"), s) - project_columns(design, controls, s)
  moments <- crossprod(instrument, gram_times(design$gram, cbind(s, y)))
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
    squares <- function(coefficients) drop(crossprod(coefficients, gram_times(design$gram, coefficients)))
    freedom <- nrow(design$z) - sum(design$role == "included") - count
    return((squares(before) - squares(after)) / count / (squares(after) / freedom))
  }
  if (is_sparse(design$z) && count > most_dense_levels && as.double(count) * nrow(design$z) > most_wald_cells) {
    return(crowded_strength(column_values(design, cbind(before - after, after)), cluster, count))
  }
  excluded <- pick_columns(design, role)
  excluded <- excluded - project_columns(design, "included", excluded)
  moments <- crossprod(excluded, gram_times(design$gram, before))
  spread <- qr(influence_variance(column_values(design, excluded) * c(column_values(design, after)), cluster))
  sum(moments * qr.coef(spread, moments), na.rm = TRUE) / count
}

# The Wald statistic holds a number for each row and instrument.
most_wald_cells <- 2e7

# Beyond that, the clusters are taken to inflate each instrument's variance as they do that of the instruments' fitted
# sum. `values` has this sum and the residuals.
crowded_strength <- function(values, cluster, count) {
  sum(values[, 1]^2)^2 / influence_variance(cbind(values[, 1] * values[, 2]), cluster)[1] / count
}
