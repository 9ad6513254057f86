# The columns of a linear model, without its intercept. Factors get treatment
# contrasts, and a dropped constant covariate counts as 1. With `products`, only
# the interactions are given. Without `terms`, each covariate stands by itself.
design_matrix <- function(terms, covariates, products = FALSE) {
  if (is.null(terms)) {
    check_expansion(lapply(names(covariates), function(name) stats::setNames(1, name)), covariates)
    return(do.call(cbind, unname(Map(code_variable, covariates, names(covariates), FALSE))))
  }
  if (attr(terms, "intercept") == 0) {
    abort("These models always have an intercept. Remove the `- 1` or `0` from the formula.", .class = "formula")
  }
  variables <- names(attr(terms, "replay"))
  codings <- lapply(seq_along(attr(terms, "term.labels")), function(k) {
    attr(terms, "factors")[, k] * variables %in% names(covariates)
  })
  wanted <- !duplicated(lapply(codings, as.logical)) & (!products | attr(terms, "order") > 1)
  check_expansion(lapply(codings[wanted], function(coding) stats::setNames(coding, variables)[coding > 0]), covariates)
  blocks <- lapply(codings[wanted], function(coding) {
    used <- which(coding > 0)
    # R marks with a 2 the factors whose main effect is not in the model.
    columns <- Map(code_variable, covariates[variables[used]], variables[used], coding[used] == 2)
    Reduce(interact, columns)
  })
  do.call(cbind, c(list(matrix(0, nrow(covariates), 0)), blocks))
}

# The most columns that one term may expand to, and that a formula may add to those of the data.
widest_term <- 2000
widest_formula <- 10000

# Counts the columns before any is made. Each of the `codings` has a 2 for a factor that keeps all its levels.
check_expansion <- function(codings, covariates) {
  categories <- vapply(covariates, nlevels, 0L)
  sizes <- vapply(covariates, NCOL, 0L)
  widths <- vapply(codings, function(coding) {
    used <- names(coding)
    prod(ifelse(categories[used] > 0, categories[used] - (coding == 1), sizes[used]))
  }, 0)
  wide <- which(widths > widest_term & lengths(codings) > 1)
  if (length(wide) > 0) {
    abort(
      "`{paste(names(codings[[wide[1]]]), collapse = ':')}` expands to {with_commas(widths[wide[1]])} columns,",
      "but a term can have at most {widest_term}. Merge some levels, or leave out the interaction.",
      .class = "too_large"
    )
  }
  if (sum(widths[widths <= widest_term]) - sum(sizes) > widest_formula) {
    abort(
      "The formula expands to {with_commas(sum(widths))} columns, but the limit is {with_commas(widest_formula)}.",
      "Merge some levels, or leave out interactions.",
      .class = "too_large"
    )
  }
}

code_variable <- function(x, name, all_levels) {
  if (!is.factor(x)) {
    x <- as.matrix(x)
    colnames(x) <- paste0(name, if (ncol(x) > 1) colnames(x) %||% seq_len(ncol(x)))
    return(x)
  }
  if (nlevels(x) > widest_term) {
    abort("`{name}` has {nlevels(x)} levels, but a model can take at most {widest_term}. Merge some.",
      .class = "too_large"
    )
  }
  columns <- matrix(0, length(x), nlevels(x), dimnames = list(NULL, paste0(name, levels(x))))
  columns[cbind(seq_along(x), as.integer(x))] <- 1
  if (all_levels) columns else columns[, -1, drop = FALSE]
}

interact <- function(left, right) {
  a <- rep(seq_len(ncol(left)), ncol(right))
  b <- rep(seq_len(ncol(right)), each = ncol(left))
  product <- left[, a, drop = FALSE] * right[, b, drop = FALSE]
  colnames(product) <- paste(colnames(left)[a], colnames(right)[b], sep = ":")
  product
}

# Drops the columns that earlier ones determine, with a message. Gives the rest
# raw (`x`), and after an intercept with mean 0 and variance 1 (`z`); their
# `centre` and `scale`; and the Cholesky `root` of their correlations.
standard_design <- function(x, model) {
  design <- standard_columns(function(rows) if (length(rows) < nrow(x)) x[rows, , drop = FALSE] else x, nrow(x), model)
  c(list(x = some_columns(x, design$kept)), design[names(design) != "kept"])
}

# The same without `x`, and with the places of the columns that are `kept`. `raw(rows)` gives some of the `n` rows,
# so that a large design is held only once.
standard_columns <- function(raw, n, model, intercept = TRUE) {
  names <- colnames(raw(1L))
  if (length(names) > 2 * widest_term && as.double(n) * length(names) > 1e8) {
    abort(
      "The formula expands to {with_commas(length(names))} columns, but with {with_commas(n)} rows the limit is",
      "{with_commas(max(2 * widest_term, 1e8 %/% n))}. Merge some levels, or leave out interactions.",
      .class = "too_large"
    )
  }
  own <- intercept + seq_along(names)
  z <- matrix(1, n, intercept + length(names), dimnames = list(NULL, c(if (intercept) "(Intercept)", names)))
  for (first in seq(1, n, by = 2e4)) {
    rows <- first:min(n, first + 2e4 - 1)
    z[rows, own] <- raw(rows)
  }
  centre <- colMeans(z)[own]
  scale <- numeric(length(names))
  for (j in seq_along(names)) {
    centred <- z[, own[j]] - centre[j]
    scale[j] <- sqrt(sum(centred^2) / n)
    if (!is.finite(scale[j])) abort("`{names[j]}` is too large to square. Rescale it.", .class = "column")
    z[, own[j]] <- if (scale[j] > 1e-14 * abs(centre[j])) centred / scale[j] else 0
  }
  independent <- independent_columns(cpp_gram(z, numeric()) / n)
  used <- independent$kept %in% own
  kept <- independent$kept[used] - intercept
  if (length(kept) < length(names)) {
    inform(
      "Dropped from {model}, as collinear with earlier columns: {ticked(dropped)}.",
      "To drop others instead, change the formula.",
      dropped = names[!seq_along(names) %in% kept]
    )
  }
  list(
    z = some_columns(z, independent$kept), centre = centre[kept], scale = scale[kept],
    root = independent$root[used, used, drop = FALSE], kept = kept
  )
}

# The standard columns of a part of a formula.
formula_columns <- function(terms, covariates, model, intercept = TRUE) {
  n <- nrow(covariates)
  standard_columns(function(rows) design_matrix(terms, take_rows(covariates, rows, n)), n, model, intercept)
}

some_columns <- function(z, kept) if (length(kept) == ncol(z)) z else z[, kept, drop = FALSE]

# A Cholesky factorisation that passes over each column with no more than its
# `least` variance left.
independent_columns <- function(gram, least = 1e-11 * diag(gram)) {
  root <- matrix(0, nrow(gram), ncol(gram))
  kept <- integer()
  for (j in seq_len(ncol(gram))) {
    k <- length(kept)
    above <- if (k > 0) backsolve(root, gram[kept, j], k, transpose = TRUE)
    left <- gram[j, j] - sum(above^2)
    if (left > least[j]) {
      root[seq_len(k + 1), k + 1] <- c(above, sqrt(left))
      kept <- c(kept, j)
    }
  }
  list(kept = kept, root = root[seq_along(kept), seq_along(kept), drop = FALSE])
}

# Coefficients of `z`, in the units of `x`.
raw_coefficients <- function(design, theta) {
  slopes <- theta[-1] / design$scale
  stats::setNames(c(theta[1] - sum(slopes * design$centre), slopes), colnames(design$z))
}

# A column that these rows cannot tell from the earlier ones gets no coefficient.
least_squares <- function(z, y, weights) {
  columns <- independent_columns(cpp_gram(z, weights))
  if (length(columns$kept) == 0) {
    return(numeric(ncol(z)))
  }
  right <- cpp_cross(z, cbind(y * weights))[columns$kept]
  replace(numeric(ncol(z)), columns$kept, backsolve(columns$root, backsolve(columns$root, right, transpose = TRUE)))
}
