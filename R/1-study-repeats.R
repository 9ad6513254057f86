# Fewer copies than this share of the rows hardly change an interval.
least_copied <- 0.02
probed_rows <- 8000

# The rows that repeat an earlier one, beyond what rounding explains. `columns` are
# sorted, so that equal rows are adjacent. A few heaps, such as all zeros, are no sign of copying.
copied_rows <- function(columns) {
  columns <- lapply(columns, unclass)
  n <- length(columns[[1]])
  # A large sample is first probed, in short runs of rows.
  probes <- if (n > 10 * probed_rows) c(outer(1:4, spread_rows(n - 4, probed_rows / 4), `+`))
  if (length(probes) > 0 && length(same_as_before(columns, probes)) < least_copied * probed_rows / 4) {
    return(integer())
  }
  copies <- same_as_before(columns, seq_len(n)[-1])
  repeated <- sum(!(copies - 1L) %in% copies)
  if (length(copies) < max(10, least_copied * n) || repeated < 8 || length(columns) < 2) {
    return(integer())
  }
  if (ties_are_chance(lapply(columns, `[`, -copies), repeated)) integer() else copies
}

same_as_before <- function(columns, rows) {
  for (x in columns) {
    own <- x[rows]
    before <- x[rows - 1L]
    rows <- rows[which(if (anyNA(own)) own == before | is.na(own) & is.na(before) else own == before)]
  }
  rows
}

# Whether chance explains that `repeated` of these distinct rows occur more than once. Where
# rows tie by chance, others just miss: they differ in one column only. That column's odds of
# differing tell how many to expect. Copies tie without any such near misses.
ties_are_chance <- function(columns, repeated) {
  n <- as.double(length(columns[[1]]))
  group <- function(x) match(x, x)
  cross <- function(a, b) group(a * (n + 1) + b)
  equal_pairs <- function(groups) sum(choose(tabulate(groups), 2))
  codes <- lapply(columns, group)
  before <- Reduce(cross, c(list(rep(1L, n)), codes), accumulate = TRUE)
  after <- Reduce(cross, c(codes, list(rep(1L, n))), accumulate = TRUE, right = TRUE)
  expected <- repeated * (choose(n, 2) / pmax(1, vapply(codes, equal_pairs, 0)) - 1)
  telling <- which(expected >= 5)
  misses <- vapply(telling, function(k) equal_pairs(cross(before[[k]], after[[k + 1]])), 0)
  length(telling) == 0 || any(misses >= expected[telling] / 5)
}

# The `rows` of a sorted study that repeat another's `columns`, and whether they are
# `exact` copies, with the same outcome too. NULL if there are none.
find_copies <- function(columns, y) {
  returning <- copied_rows(columns)
  copies <- copied_rows(c(list(y), columns))
  exact <- length(returning) <= 1.25 * length(copies)
  rows <- if (exact) copies else returning
  if (length(rows) > 0) list(rows = rows, exact = exact, size = length(y))
}

# A number for each row that its copies share. `order` is the one that sorted the rows.
copy_units <- function(rows, order) in_input_order(cumsum(!seq_along(order) %in% rows), order)

warn_copies <- function(copies) {
  if (is.null(copies)) {
    return(invisible())
  }
  warn(
    "{with_commas(length(copies$rows))} of {with_commas(copies$size)} rows {kind}. They count as new information,",
    "so the interval is too narrow. Remove the copies, or name the unit that they belong to in `cluster`,",
    "if the function takes it.",
    kind = if (copies$exact) {
      "are exact copies of another row, as after a resample or a faulty join"
    } else {
      "repeat the treatment and all covariates of another row, as when a unit is observed more than once"
    },
    .class = "repeated_rows"
  )
}
