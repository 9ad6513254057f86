# An outcome that is known only to lie between two ends.

# The outcome of interval_lm(). The open ends of a Surv() object are infinite.
bracket_column <- function(column, name) {
  if (!inherits(column, "Surv")) {
    return(basic_column(column, name))
  }
  type <- attr(column, "type")
  if (!type %in% c("interval", "right", "left")) {
    abort("`{name}` is a `Surv()` of the type \"{type}\", which gives no bracket for each row.", .class = "column")
  }
  column <- unclass(column)
  # Surv() codes a value above the first column as 0, one equal to it as 1, and one below it as 2.
  status <- if (type == "left") 2 - column[, 2] else column[, ncol(column)]
  cbind(
    low = ifelse(status == 2, -Inf, column[, 1]),
    high = ifelse(status == 0, Inf, ifelse(status == 3, column[, 2], column[, 1]))
  )
}

# A bracket that lacks one end is open there, as in Stata's intreg. One that lacks both is missing.
close_brackets <- function(ends, name, open_ends, rows) {
  if (is.character(ends)) check_not_numbers(ends[!is.na(ends)], name)
  if (!is.numeric(ends) || NCOL(ends) != 2) {
    abort("The outcome must be two numeric columns, as in `cbind(low, high)`, but is `{name}`.", .class = "formula")
  }
  known <- rowSums(!is.na(ends)) > 0
  open <- known & (is.na(ends) | ends == rep(c(-Inf, Inf), each = nrow(ends)))
  for (side in 1:2) {
    argument <- c("floor", "cap")[side]
    given <- open_ends[[argument]]
    if (!is.null(given)) given <- check_number(given, name = argument)
    if (!any(open[, side])) next
    if (is.null(given)) {
      abort(
        "The {c('lower', 'upper')[side]} end of `{name}` is missing or infinite in {sum(open[, side])} row{?s}",
        "({listing(rows[open[, side]])}), so the bounds would be infinite. An open bracket needs a {argument}: give",
        "`{argument}`, the most extreme plausible value. If these rows are not open brackets, drop them with `subset`.",
        .class = "column"
      )
    }
    others <- ends[open[, side] & !open[, 3 - side], 3 - side]
    inside <- others[if (side == 1) others < given else others > given]
    if (length(inside) > 0) {
      abort("`{argument}` is {given}, but an open bracket lies beyond it, from {inside[1]}. Give a more extreme one.")
    }
    ends[open[, side], side] <- given
  }
  ends
}
