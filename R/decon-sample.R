# The list that cpp_spectrum() reads. Empty `weights` or `loads` are ones.
new_readings <- function(values, owner = seq_along(values), subjects = max(owner), weights = numeric(),
                         loads = numeric()) {
  list(values = values, owner = owner, subjects = subjects, weights = weights, loads = loads)
}

reading_weights <- function(readings) {
  if (length(readings$weights) > 0) readings$weights else rep(1, length(readings$values))
}

some_readings <- function(readings, rows) {
  new_readings(readings$values[rows], readings$owner[rows], readings$subjects, reading_weights(readings)[rows])
}

# Kish's effective number of subjects.
effective_subjects <- function(readings) {
  if (length(readings$weights) == 0 && length(readings$values) == readings$subjects) {
    return(readings$subjects)
  }
  totals <- rowsum(reading_weights(readings), readings$owner, reorder = FALSE)
  sum(totals)^2 / sum(totals^2)
}

reading_moments <- function(readings) {
  shares <- proportions(reading_weights(readings))
  mean <- sum(shares * readings$values)
  c(mean = mean, variance = sum(shares * (readings$values - mean)^2) / (1 - sum(shares^2)))
}

# What the user gave for one sample, whose `name` is "x" or "y". The names of its other arguments end in `suffix`.
sample_request <- function(values, error = NULL, id = NULL, symmetric = TRUE, bandwidth = NULL, kernel = NULL,
                           weights = NULL, rounding = NULL, name = "x", suffix = "") {
  arguments <- c("error", "id", "bandwidth", "weights", "rounding")
  names <- c(list(values = name), stats::setNames(as.list(paste0(arguments, suffix)), arguments))
  list(
    values = values, error = error, id = id, symmetric = check_flag(symmetric), weights = weights, names = names,
    kernel = check_decon_kernel(kernel, bandwidth),
    bandwidth = if (!is.null(bandwidth)) check_number(bandwidth, 0, name = names$bandwidth),
    rounding = if (!is.null(rounding)) check_number(rounding, 0, ends = "[)", name = names$rounding)
  )
}

# The checked `readings`, with their error `law` (NULL if they have no error), their `spread`, the `kernel`,
# and the `grid` that they are rounded to. They are sorted, so that the draws do not depend on the order of the input.
read_measurements <- function(request) {
  name <- request$names$values
  columns <- measurement_columns(request)
  if (length(unique(columns$subject)) < 10) {
    abort(
      "`{name}` has {length(unique(columns$subject))} subject{?s} with a value, but needs at least 10.",
      .class = "too_small"
    )
  }
  if (stats::var(columns$value) == 0) {
    abort("`{name}` is constant, so it has no distribution to estimate.", .class = "column")
  }
  check_scale(columns$value, name)
  if (isTRUE(request$rounding > 0)) columns$value <- round_to_grid(columns$value, request)
  columns <- sort_by_subject(columns)
  sizes <- tabulate(columns$subject)[columns$subject]
  weights <- (columns$weight %||% 1) / if (identical(request$weights, "readings")) sizes^0 else sizes
  readings <- new_readings(
    columns$value, columns$subject, weights = if (any(weights != weights[1])) weights / max(weights) else numeric()
  )
  check_subject_weights(readings, request$names$weights)
  sample <- list(
    readings = readings, law = NULL, spread = sqrt(reading_moments(readings)[["variance"]]), kernel = request$kernel,
    sampled = !is.null(columns$weight)
  )
  sample$grid <- rounding_grid(sample, request$rounding)
  law <- request$error
  if (!is.null(columns$sd)) law <- with_row_errors(law, columns$sd, readings)
  if (is.null(law) && (NCOL(request$values) > 1 || !is.null(request$id))) {
    law <- repeated_law(sample, request$symmetric, name)
  }
  if (is.null(law)) sample else with_law(sample, law, request$names$error)
}

with_law <- function(sample, law, name) {
  check_fit(law, "error_law", "error_*()", name)
  sample$law <- resolve_law(with_rounding(law, sample$grid), sample$spread)
  sample
}

# The `value` and `subject` of each usable reading, with any `weight` and error `sd`.
measurement_columns <- function(request) {
  name <- request$names$values
  x <- request$values
  if (is.data.frame(x)) x <- do.call(cbind, lapply(x, basic_column, name))
  x <- basic_column(x, name)
  if (is.numeric(x)) warn_missing_code(c(x), name)
  if (is.character(x)) check_not_numbers(x[!is.na(x)], name)
  if (!is.numeric(x)) abort("`{name}` must be numbers, not {describe(x)}.", .class = "column")
  check_finite(x, name, seq_len(NROW(x)))
  id <- request$id
  if (!is.null(id) && (is.matrix(x) || length(id) != length(x))) {
    abort("`{request$names$id}` must have a value for each element of the vector `{name}`.")
  }
  columns <- list(
    value = as.double(x),
    subject = if (is.matrix(x)) c(row(x)) else if (is.null(id)) seq_along(x) else read_ids(id, request$names$id)
  )
  present <- !is.na(columns$value) & !is.na(columns$subject)
  dropped <- if (is.matrix(x)) sum(rowSums(!is.na(x)) == 0) else sum(!present)
  if (dropped > 0) inform("Dropped {dropped} missing value{?s} of `{name}`.")
  if (!is.null(request$weights) && !identical(request$weights, "readings")) {
    columns$weight <- for_each_reading(request$weights, x, request$names$weights, name)
    present <- present & usable_weights(columns$weight, present, NROW(x), request$names$weights)
  }
  if (inherits(request$error, "error_law") && length(request$error$sd) > 1) {
    columns$sd <- for_each_reading(request$error$sd, x, "sd", name)
    if (anyNA(columns$sd[present])) {
      abort("The error's `sd` is missing for {sum(is.na(columns$sd[present]))} value{?s} of `{name}`.",
        .class = "missing"
      )
    }
  }
  lapply(columns, `[`, present)
}

read_ids <- function(id, name) {
  id <- as.vector(label_column(id, name))
  warn_long_ids(id, name)
  id
}

for_each_reading <- function(values, x, name, data_name) {
  values <- basic_column(values, name)
  if (!is.numeric(values) || !length(values) %in% c(NROW(x), length(x))) {
    abort(
      "`{name}` must have a number for each of the {with_commas(NROW(x))} rows of `{data_name}`, but is {found}.",
      found = if (is.numeric(values)) paste("of length", with_commas(length(values))) else describe(values)
    )
  }
  check_finite(values, name, seq_len(NROW(values)))
  rep_len(as.double(values), length(x))
}

usable_weights <- function(weights, present, count, name) {
  # A row's weight is that of its first reading.
  firsts <- rev(which(present))
  rows <- (firsts - 1) %% count + 1
  by_row <- replace(numeric(count), rows, weights[firsts])
  if (anyNA(by_row)) inform("Dropped {sum(is.na(by_row))} row{?s} with a missing value of `{name}`.")
  weighted_rows(stats::setNames(data.frame(by_row), name), setdiff(sort(rows), which(is.na(by_row))))
  !is.na(weights) & weights > 0
}

check_subject_weights <- function(readings, name) {
  weights <- readings$weights
  if (length(weights) == 0) {
    return(invisible())
  }
  if (any(diff(weights)[diff(readings$owner) == 0] != 0)) {
    abort("`{name}` differs between the readings of a subject, but a weight belongs to the subject.", .class = "column")
  }
  size <- effective_subjects(readings)
  if (size < min(30, readings$subjects / 2)) {
    warn(
      "`{name}` is so uneven that the {with_commas(readings$subjects)} subjects count as {signif(size, 2)},",
      "which is too few for a valid band or test. Trim the largest weights.",
      .class = "influence"
    )
  }
}

# Subjects become numbers, in the order of their lowest readings.
sort_by_subject <- function(columns) {
  columns <- lapply(columns, `[`, do.call(order, unname(columns[names(columns) != "subject"])))
  subject <- columns$subject
  columns$subject <- if (anyDuplicated(subject)) match(subject, unique(subject)) else seq_along(subject)
  lapply(columns, `[`, order(columns$subject))
}
