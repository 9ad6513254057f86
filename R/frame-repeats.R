# The number of rows that are copies of another, beyond what rounding explains.
# `columns` are sorted, so that equal rows are adjacent.
count_copies <- function(columns) {
  columns <- lapply(columns, unclass)
  copies <- seq_along(columns[[1]])[-1]
  for (x in columns) copies <- copies[(x[copies] == x[copies - 1]) %in% TRUE | is.na(x[copies]) & is.na(x[copies - 1])]
  if (length(copies) < max(10, length(columns[[1]]) / 50)) {
    return(0L)
  }
  # Discrete data repeat by chance. Then rows that are otherwise different share values in every column.
  telling <- function(x) {
    shared <- x[-copies][duplicated(x[-copies])]
    sum(!x[copies] %in% shared) > 10 * (1 + length(shared))
  }
  if (is.null(Find(telling, columns))) 0L else length(copies)
}

# `study` comes from sort_study().
warn_copies <- function(study) {
  copies <- if (is.null(study$clusters)) count_copies(c(list(study$y, study$arm), split_matrices(study$covariates)))
  if (isTRUE(copies > 0)) {
    warn(
      "{with_commas(copies)} of {with_commas(length(study$y))} rows are exact copies of another row, as after a",
      "resample or a faulty join. They count as new information, so the interval is too narrow. Remove the",
      "copies, or name the unit that they belong to in `cluster`.",
      .class = "repeated_rows"
    )
  }
}
