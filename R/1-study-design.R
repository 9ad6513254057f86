# The columns of a linear model, without its intercept. Factors get treatment
# contrasts, and a dropped constant covariate counts as 1. With `products`, only
# the interactions are given. Without `terms`, each covariate stands by itself.
# A caller that can take a level_design() asks for a `sparse` one.
design_matrix <- function(terms, covariates, products = FALSE, sparse = FALSE) {
  if (is.null(terms)) {
    check_expansion(lapply(names(covariates), function(name) stats::setNames(1, name)), covariates)
    return(do.call(cbind, unname(Map(code_variable, covariates, names(covariates), FALSE, sparse))))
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
    own <- variables[used]
    Reduce(interact, Map(code_variable, covariates[own], own, coding[used] == 2, sparse && length(used) == 1))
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

code_variable <- function(x, name, all_levels, sparse = FALSE) {
  if (!is.factor(x)) {
    x <- as.matrix(x)
    colnames(x) <- paste0(name, if (ncol(x) > 1) colnames(x) %||% seq_len(ncol(x)))
    return(x)
  }
  if (sparse && nlevels(x) > most_dense_levels) {
    return(level_columns(x, name, skipped = as.integer(!all_levels)))
  }
  if (nlevels(x) > widest_term) {
    abort("`{name}` has {nlevels(x)} levels, but this model can take at most {widest_term}. Merge some.",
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

# A dense design of many columns may hold this many numbers, which take 800 MB.
most_design_cells <- 1e8

# The same without `x`, and with the places of the columns that are `kept`. `raw(rows)` gives some of the `n` rows,
# so that a large design is held only once.
standard_columns <- function(raw, n, model, intercept = TRUE) {
  if (is_sparse(raw(1L))) {
    return(standard_levels(raw(seq_len(n)), model, intercept))
  }
  names <- colnames(raw(1L))
  if (length(names) > 2 * widest_term && as.double(n) * length(names) > most_design_cells) {
    abort(
      "The formula expands to {with_commas(length(names))} columns, but with {with_commas(n)} rows the limit is",
      "{with_commas(max(2 * widest_term, most_design_cells %/% n))}. Merge some levels, or leave out interactions.",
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
    scale[j] <- column_scale(centred, centre[j], names[j])
    z[, own[j]] <- centred / scale[j]
  }
  independent <- independent_columns(cpp_gram(z, numeric()) / n)
  used <- independent$kept %in% own
  kept <- independent$kept[used] - intercept
  report_collinear(names, kept, model)
  list(
    z = some_columns(z, independent$kept), centre = centre[kept], scale = scale[kept],
    root = independent$root[used, used, drop = FALSE], kept = kept
  )
}

# The same for a sparse design, which has no `root`. Its indicators are scaled but not centred: their `centre` is 0.
standard_levels <- function(x, model, intercept) {
  names <- colnames(x)
  centre <- stats::setNames(numeric(ncol(x)), names)
  centre[x$places] <- colMeans(x$dense)
  scale <- indicator_scales(x)
  for (k in seq_along(x$places)) {
    j <- x$places[k]
    scale[j] <- column_scale(x$dense[, k] - centre[j], centre[j], names[j])
  }
  z <- cbind(`(Intercept)` = 1, scale_columns(x, centre, scale))
  kept <- gram_factor(design_gram(z))$kept[-1] - 1L
  report_collinear(names, kept, model)
  z <- some_columns(z, c(if (intercept) 1L, kept + 1L))
  # Every indicator may have been dropped.
  root <- if (!is_sparse(z)) {
    independent_columns(cpp_gram(z[, intercept + seq_along(kept), drop = FALSE], numeric()) / nrow(z))$root
  }
  list(z = z, centre = centre[kept], scale = scale[kept], root = root, kept = kept)
}

# The standard deviation of each indicator of a raw sparse design, or Inf if it is constant. Other columns get 1.
indicator_scales <- function(x) {
  scale <- rep(1, ncol(x))
  for (factor in x$factors) {
    share <- tabulate(factor$codes, factor$size) / nrow(x)
    scale[factor$places] <- ifelse(share > 0 & share < 1, sqrt(share * (1 - share)), Inf)
  }
  scale
}

# The standard deviation, or Inf for a column that varies only by rounding.
column_scale <- function(centred, centre, name) {
  scale <- sqrt(sum(centred^2) / length(centred))
  if (!is.finite(scale)) abort("`{name}` is too large to square. Rescale it.", .class = "column")
  if (scale > 1e-14 * abs(centre)) scale else Inf
}

report_collinear <- function(names, kept, model) {
  if (length(kept) < length(names)) {
    inform(
      "Dropped from {model}, as collinear with earlier columns: {ticked(dropped)}.",
      "To drop others instead, change the formula.",
      dropped = names[!seq_along(names) %in% kept]
    )
  }
}

# The standard columns of a part of a formula.
formula_columns <- function(terms, covariates, model, intercept = TRUE, sparse = FALSE) {
  n <- nrow(covariates)
  raw <- function(rows) design_matrix(terms, take_rows(covariates, rows, n), sparse = sparse)
  standard_columns(raw, n, model, intercept)
}

some_columns <- function(z, kept) if (length(kept) == ncol(z)) z else z[, kept, drop = FALSE]

# Coefficients of `z`, in the units of `x`.
raw_coefficients <- function(design, theta) {
  slopes <- theta[-1] / design$scale
  stats::setNames(c(theta[1] - sum(slopes * design$centre), slopes), colnames(design$z))
}
