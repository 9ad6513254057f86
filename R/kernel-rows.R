# The rows of a study as its pilots and searches need them. The `order` depends on the
# rows' values alone, and `arm` is 1 for the smaller arm. Neither changes with the names,
# order or units of the covariates, nor with which arm or outcome counts as positive.
# `copies` is the result of find_copies(), and `units` numbers the independent units.
arrange_rows <- function(model, study, run = NULL) {
  arm <- 1L + (study$treated == (mean(study$treated) > 0.5))
  keys <- lapply(seq_along(model$kinds), function(s) sorting_key(model$x[, s], model$kinds[[s]], arm))
  keys <- lapply(keys[order(-vapply(keys, `[[`, 0, "strength"))], `[[`, "values")
  sort_by <- function(arm) {
    centred <- (study$y - mean(study$y)) / max(diff(range(study$y)), 1e-300)
    skew <- if (sum(centred * centred * centred) < 0) -1 else 1
    ties <- Filter(Negate(is.null), list(arm, skew * study$y, study$clusters$id, study[["sampling_weights"]]))
    do.call(base::order, c(keys, ties, method = "radix"))
  }
  order <- sort_by(arm)
  if (mean(study$treated) == 0.5 && sum(as.double(which(arm[order] == 1))) > length(arm) * (length(arm) + 1) / 4) {
    arm <- 3L - arm
    order <- sort_by(arm)
  }
  copies <- if (is.null(study$clusters)) {
    find_copies(as.list(take_rows(c(keys, list(arm)), order, length(order), run)), study$y[order])
  }
  units <- fold_units(study) %||% if (!is.null(copies)) copy_units(copies$rows, order)
  list(order = order, arm = arm, copies = copies, units = units)
}

# The `values` to sort a covariate by, and the `strength` of its tie to the arms.
sorting_key <- function(x, kind, arm) {
  if (kind != "unordered") {
    x <- (x - min(x)) / max(max(x) - min(x), 1e-300)
    return(list(values = x, strength = (length(x) - 1) * stats::cov(x, arm)^2 / max(stats::var(x), 1e-300)))
  }
  codes <- as.integer(x) + 1L
  counts <- tabulate(codes)
  gaps <- abs(tabulate(codes[arm == 1], length(counts)) - counts * mean(arm == 1))
  list(values = order(order(counts, gaps))[codes], strength = sum(gaps^2 / pmax(counts, 1)))
}

# A copy predicts its twin perfectly, which would drive the bandwidths to zero. So the
# search sees each distinct row once.
mark_copies <- function(model) {
  columns <- c(lapply(seq_along(model$kinds), function(s) model$x[, s]), list(model$y))
  order <- do.call(order, c(columns, method = "radix"))
  copies <- copied_rows(lapply(columns, `[`, order))
  if (length(copies) == 0) {
    return(model)
  }
  warn(
    "{with_commas(length(copies))} of {with_commas(length(order))} rows are exact copies of another row, as after a",
    "resample or a faulty join. The bandwidths are chosen on the distinct rows. In `effect_kernel()`, name the unit",
    "that the copies belong to in `cluster`.",
    .class = "repeated_rows"
  )
  with_copies(model, copy_units(copies, order))
}
