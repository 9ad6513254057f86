# Each covariate's kernel (`kinds`) and its `levels`, if it has any.
kernel_coding <- function(covariates) {
  covariates <- split_matrices(covariates)
  levels <- lapply(covariates, function(x) {
    if (is.factor(x)) levels(x) else if (all(x == min(x) | x == max(x))) range(x)
  })
  kinds <- rep("unordered", length(levels))
  kinds[vapply(levels, is.null, NA)] <- "continuous"
  kinds[vapply(covariates, is.ordered, NA)] <- "ordered"
  list(kinds = stats::setNames(kinds, names(covariates)), levels = levels)
}

# The covariates as the matrix that src/kernel takes: levels count from zero.
kernel_matrix <- function(covariates, coding) {
  covariates <- split_matrices(covariates)
  x <- matrix(0, nrow(covariates), length(coding$kinds),
    dimnames = list(NULL, names(coding$kinds))
  )
  for (name in colnames(x)) {
    x[, name] <- encode_covariate(covariates[[name]], coding$levels[[name]], name)
  }
  x
}

encode_covariate <- function(column, levels, name) {
  if (is.character(levels)) column <- apply_labels(column)
  if (is.null(levels)) {
    if (!is.numeric(column) && !all(is.na(column))) {
      abort("`{name}` was numeric in the fit, but now has the values {quoted(unique(column), 3)}.")
    }
    return(as.vector(column, "double"))
  }
  codes <- if (is.factor(column)) {
    match(levels(column), levels)[column]
  } else {
    match(column, levels)
  }
  unseen <- unique(column[is.na(codes) & !is.na(column)])
  if (length(unseen) > 0) {
    abort(
      "`{name}` has values that the fit did not see ({quoted(unseen, 5)}).",
      "It knows {quoted(levels)}."
    )
  }
  codes - 1
}

# The rows left when the share `trim` is cut from each end of every continuous
# covariate.
untrimmed_rows <- function(x, kinds, trim) {
  inside <- rep(TRUE, nrow(x))
  for (s in which(kinds == "continuous" & trim > 0)) {
    ends <- stats::quantile(x[, s], c(trim, 1 - trim), names = FALSE)
    inside <- inside & x[, s] >= ends[1] & x[, s] <= ends[2]
  }
  if (sum(inside) < 2) {
    abort("There must be at least 2 rows, but {sum(inside)} {?is/are} left with `trim = {trim}`.")
  }
  which(inside)
}
