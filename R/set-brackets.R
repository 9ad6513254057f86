#' Bounds from brackets
#'
#' Turns bracket codes, or exact values that are to be bracketed, into the two
#' columns that [interval_lm()] takes.
#'
#' @param x Values, or with `codes = TRUE` the numbers of their brackets. A factor
#'   is always taken as codes, in the order of its levels.
#' @param edges The increasing edges of the brackets. A bracket holds its lower
#'   edge, and the last one its upper edge too.
#' @param cap,floor The values that stand for an edge of `Inf` or `-Inf`. The bounds
#'   of a regression depend on them, so there is no default.
#' @param codes Whether `x` holds codes.
#' @return A matrix with the columns `low` and `high`, and `NA` where `x` is missing.
#' @examples
#' bracket_bounds(c(3, 20, 75), edges = c(0, 20, 50, Inf), cap = 200)
#' bracket_bounds(c(1, 3, NA), edges = c(0, 20, 50, 100), codes = TRUE)
#' @export
bracket_bounds <- function(x, edges, cap = NULL, floor = NULL, codes = is.factor(x)) {
  if (!is.numeric(edges) || length(edges) < 2 || !isTRUE(all(diff(edges) > 0))) {
    abort("`edges` must be at least two increasing numbers, not {describe(edges)}.")
  }
  count <- length(edges) - 1
  closed <- c(
    close_edge(edges[1], floor, edges[2], "floor"), edges[-c(1, count + 1)],
    close_edge(edges[count + 1], cap, edges[count], "cap")
  )
  if (is.factor(x) && nlevels(x) != count) abort("`x` has {nlevels(x)} levels, but `edges` makes {count} brackets.")
  if (is.factor(x) && !is.ordered(x)) check_bracket_order(levels(x))
  codes <- check_flag(codes) || is.factor(x)
  x <- basic_column(if (is.factor(x)) as.integer(x) else x, "x")
  if (is.character(x)) check_not_numbers(x, "x")
  if (!is.numeric(x)) abort("`x` must be numbers or a factor, not {describe(x)}.")
  bracket <- if (codes) x else findInterval(x, closed, rightmost.closed = TRUE)
  outside <- !is.na(x) & !bracket %in% seq_len(count)
  if (any(outside)) {
    abort("`x` has {sum(outside)} value{?s} in no bracket ({listing(unique(x[outside]))}). The {range}.",
      range = if (codes) {
        paste("codes run from 1 to", count)
      } else {
        paste("brackets run from", closed[1], "to", closed[count + 1])
      },
      .class = "column"
    )
  }
  cbind(low = closed[bracket], high = closed[bracket + 1])
}

# factor() sorts "10-20" before "5-10".
check_bracket_order <- function(labels) {
  plain <- ifelse(grepl("^[[(]", labels), labels, gsub(",", "", labels))
  firsts <- as.numeric(regmatches(plain, regexpr("[0-9]+(\\.[0-9]+)?", plain)))
  if (is.unsorted(firsts) && identical(labels, sort(labels))) {
    abort(
      "The levels of `x` ({quoted(labels, 5)}) seem to be in alphabetical order. Give an ordered factor.",
      .class = "column"
    )
  }
}

close_edge <- function(edge, given, inner, name) {
  if (is.finite(edge)) {
    if (!is.null(given)) abort("`{name}` applies only to an infinite edge.")
    return(edge)
  }
  if (is.null(given)) {
    abort(
      "The bracket beyond {inner} is open, so the bounds would be infinite.",
      "Give a `{name}`: the most extreme plausible value.",
      .class = "column"
    )
  }
  if (edge > 0) check_number(given, inner, Inf, name = name) else check_number(given, -Inf, inner, name = name)
}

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
