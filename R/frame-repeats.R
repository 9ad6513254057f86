# The rows that repeat an earlier one, beyond what rounding explains. `columns` are
# sorted, so that equal rows are adjacent. A heap of one row, such as all zeros, is no sign of copying.
copied_rows <- function(columns) {
  columns <- lapply(columns, unclass)
  alike <- function(columns, rows, before) {
    for (x in columns) {
      same <- (x[rows] == x[before]) %in% TRUE | is.na(x[rows]) & is.na(x[before])
      rows <- rows[same]
      before <- before[same]
    }
    rows
  }
  n <- length(columns[[1]])
  copies <- alike(columns, seq_len(n)[-1], seq_len(n - 1))
  if (length(copies) < max(10, n / 50)) {
    return(integer())
  }
  # Discrete data repeat by chance. Then rows with the same value in one column differ
  # in the others about as often as rows with neighbouring values do.
  telling <- function(k) {
    x <- columns[[k]]
    rows <- seq_len(n)[-copies]
    shared <- x[rows][duplicated(x[rows])]
    repeated <- x[copies][!x[copies] %in% shared]
    count <- length(unique(repeated)) / (10 * (1 + length(shared)))
    if (count <= 1) {
      return(FALSE)
    }
    rows <- rows[order(x[rows])]
    count * (1 - length(alike(columns[-k], rows[-1], rows[-length(rows)])) / max(1, length(rows) - 1)) > 1
  }
  if (length(columns) > 1 && !is.null(Find(telling, seq_along(columns)))) copies else integer()
}

# The `rows` of a sorted study that repeat another's `columns`, and whether they are
# `exact` copies, with the same outcome too. NULL if there are none.
find_copies <- function(columns, y) {
  rows <- copied_rows(columns)
  if (length(rows) == 0) rows <- copied_rows(c(list(y), columns))
  if (length(rows) > 0) list(rows = rows, exact = all(y[rows] == y[rows - 1]), size = length(y))
}

# A number for each row that its copies share. `order` is the one that sorted the rows.
copy_units <- function(rows, order) in_input_order(cumsum(!seq_along(order) %in% rows), order)

warn_copies <- function(copies) {
  if (is.null(copies)) {
    return(invisible())
  }
  warn(
    "{with_commas(length(copies$rows))} of {with_commas(copies$size)} rows {kind}. They count as new information,",
    "so the interval is too narrow. Remove the copies, or name the unit that they belong to in `cluster`.",
    kind = if (copies$exact) {
      "are exact copies of another row, as after a resample or a faulty join"
    } else {
      "repeat the treatment and all covariates of another row, as when a unit is observed more than once"
    },
    .class = "repeated_rows"
  )
}
