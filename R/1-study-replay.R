# New rows must be coded as the fit's own were, although a term such as I(age - mean(age)) looks at all rows.

# The call `code`, whose `value` came from these `columns`, with all that it takes from the sample as constants.
fixed_call <- function(code, value, columns, envir) {
  if (!is.call(code) || NROW(value) < 2) {
    return(code)
  }
  n <- NROW(value)
  inputs <- names(Filter(function(x) NROW(x) == n, columns))
  fix_arguments <- function(code) {
    if (is_call_to(code, c("function", "~", "quote", "$", "@", "with", "{"))) {
      return(code)
    }
    for (k in seq_along(code)[-1]) {
      if (!is.call(code[[k]]) || !any(all.vars(code[[k]]) %in% inputs)) next
      part <- try_among(code[[k]], columns, envir)
      if (is.null(part) || !is.atomic(part)) next
      code[[k]] <- if (NROW(part) == n) fix_call(code[[k]], part) else if (length(part) <= 1000) part else code[[k]]
    }
    code
  }
  fix_call <- function(code, value) {
    fix_arguments(fixed_levels(fixed_breaks(stats::makepredictcall(value, code), columns, envir), columns, envir))
  }
  fix_call(code, value)
}

# cut(x, 3) takes its breaks from the range of x, which it widens by a thousandth.
fixed_breaks <- function(code, columns, envir) {
  full <- if (is_call_to(code, "cut")) tryCatch(match.call(base::cut.default, code), error = function(e) NULL)
  x <- if (is_number(full$breaks)) try_among(full$x, columns, envir)
  if (!is.numeric(x) || is.object(x)) {
    return(code)
  }
  ends <- range(x, na.rm = TRUE)
  full$breaks <- seq.int(ends[1], ends[2], length.out = as.integer(full$breaks + 1))
  full$breaks[c(1, length(full$breaks))] <- ends + c(-1, 1) * diff(ends) / 1000
  full
}

# factor(x, labels = ) gives its labels to the values that occur.
fixed_levels <- function(code, columns, envir) {
  full <- if (is_call_to(code, "factor")) match.call(base::factor, code)
  if (is.null(full$labels) || !is.null(full$levels)) {
    return(code)
  }
  full$levels <- levels(factor(try_among(full$x, columns, envir)))
  full
}

# For each term that still depends on other rows, a number that stands for its inputs. Where the fit has noted that
# number `before`, the term is left out if its inputs are the same, as they are for the data of the fit.
moving_terms <- function(replay, values, columns, envir, before = NULL) {
  moving <- !as.logical(Map(is_rowwise, replay, values, list(columns), list(envir))) | names(replay) %in% names(before)
  marks <- vapply(replay[moving], function(code) {
    inputs <- Filter(is.atomic, columns[intersect(all.vars(code), names(columns))])
    numbers <- unlist(lapply(inputs, function(x) if (is.character(x)) match(x, x) else unclass(x)), use.names = FALSE)
    sum(numbers * cos(seq_along(numbers)), na.rm = TRUE)
  }, 0)
  marks <- marks[!(marks == c(before, 0)[names(marks)]) %in% TRUE]
  if (length(marks) > 0) marks
}

# NULL if the code fails. It may draw random numbers, which must not move R's generator.
try_among <- function(code, columns, envir) {
  tryCatch(with_r_seed(1, suppressMessages(suppressWarnings(eval(code, columns, envir)))), error = function(e) NULL)
}

# Whether `code` gives a few rows by themselves the `value` that they have among all, as rank() does not.
is_rowwise <- function(code, value, columns, envir) {
  bare <- function(x) unclass(if (inherits(x, "POSIXlt")) as.POSIXct(x) else x)
  n <- NROW(value)
  # A list is refused when its column is read.
  if (!is.call(code) || n < 2 || !is.atomic(bare(value))) {
    return(TRUE)
  }
  plain <- function(x, rows = TRUE) if (is.factor(x)) as.character(x[rows]) else c(as.matrix(bare(x))[rows, ])
  is_input <- vapply(columns, function(x) is.atomic(x) && NROW(x) == n, NA)
  key <- as.matrix(bare(value))[, 1]
  ranked <- if (is.character(key)) match(key, key) else as.double(key)
  samples <- list(rep(c(which.max(ranked), 1L)[1], 2), rep(c(which.min(ranked), n)[1], 2), rev(spread_rows(n, 7))[-2])
  all(vapply(samples, function(rows) {
    columns[is_input] <- take_rows(columns[is_input], rows, n)
    own <- try_among(code, columns, envir)
    NROW(own) != length(rows) || isTRUE(all.equal(plain(own), plain(value, rows), check.attributes = FALSE))
  }, NA))
}
