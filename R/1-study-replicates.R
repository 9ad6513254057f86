# Replicate weights do not name the sampling units and strata that they were made from. These find them again.

# By what share each replicate changes each row's weight.
replicate_changes <- function(design) {
  weights <- design_weights(design)
  changes <- as.matrix(stats::weights(design, "analysis")) / weights - 1
  changes[weights == 0, ] <- 0
  changes
}

# Rows whose weights change alike in every replicate are one unit. Calibration moves every weight a little, and then
# only the large changes tell. Rows that never change were each certain to be drawn.
replicate_units <- function(design, changes = replicate_changes(design)) {
  numbered <- function(patterns) {
    key <- c(cpp_multiply(patterns, cbind(cpp_uniforms(ncol(patterns), 1L, 0L))))
    first <- ifelse(key == 0, seq_along(key), match(key, key))
    match(first, unique(first))
  }
  lowered <- changes < -0.25
  exact <- numbered(round(changes, 6))
  rough <- numbered((changes > 0.6 & rowSums(lowered) == 0) - lowered)
  if (max(rough) < max(exact)) rough else exact
}

# The share of each row's own variance that the replicates reproduce, which is 1 without a finite population correction.
replicate_gains <- function(design) {
  changes <- replicate_changes(design)
  design$scale * drop(changes^2 %*% rep_len(design$rscales, ncol(changes)))
}

# The columns, apart from those `known`, that number the design's strata or sampling units.
replicate_columns <- function(design, known) {
  changes <- replicate_changes(design)
  unit <- replicate_units(design, changes)
  first <- match(seq_len(max(unit)), unit)
  is_label <- function(x) is.atomic(x) && !is.matrix(x) && !anyNA(x) && (!is.double(x) || all(x == round(x)))
  columns <- Filter(function(x) is_label(x) && all(x == x[first][unit]), lapply(design$variables, unclass))
  codes <- lapply(columns[setdiff(names(columns), known)], function(x) cluster_numbers(x[first]))
  # Within a stratum, what a replicate takes from some units it gives to the others.
  is_balanced <- function(code) {
    sums <- rowsum(changes[first, , drop = FALSE], code)
    all(abs(sums - apply(sums, 1, stats::median)) < 0.3)
  }
  df <- survey::degf(design)
  count <- if (df < ncol(changes) - 1) length(first) - df else 2
  strata <- Filter(function(code) max(code) >= max(count, 2) && is_balanced(code), codes)
  strata <- strata[vapply(strata, max, 0L) == max(0, unlist(strata))]
  tells_units <- function(code) !anyDuplicated(cbind(code, if (length(strata) > 0) strata[[1]]))
  found <- union(names(strata), if (length(first) < length(unit)) names(Filter(tells_units, codes)))
  # Calibration has moved the weights away from the column that they came from.
  weights <- design_weights(design)
  is_base <- function(x) {
    is.numeric(x) && !is.matrix(x) && isTRUE(all(x > 0) && suppressWarnings(stats::cor(unclass(x), weights)) > 0.9)
  }
  found <- union(found, setdiff(names(Filter(is_base, design$variables)), known))
  if (length(found) > 0) {
    inform(
      "The `.` leaves out {ticked(found)}, which follow{cli::qty(length(found))}{?s/} the design's strata, sampling",
      "units or weights. To adjust for one of them, name it in the formula."
    )
  }
  found
}
