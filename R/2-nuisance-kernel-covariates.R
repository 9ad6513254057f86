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

# The reverse: a data frame from the rows `x` of a kernel matrix.
kernel_covariates <- function(x, coding) {
  as_frame(Map(function(levels, kind, s) {
    if (is.null(levels)) {
      return(x[, s])
    }
    codes <- as.integer(x[, s]) + 1L
    if (is.numeric(levels)) {
      return(levels[codes])
    }
    structure(codes, levels = levels, class = c(if (kind == "ordered") "ordered", "factor"))
  }, coding$levels, coding$kinds, seq_len(ncol(x))), nrow(x))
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
    abort("There must be at least 2 rows, but {sum(inside)} {?is/are} left with `trim = {trim}`.", .class = "too_small")
  }
  which(inside)
}
