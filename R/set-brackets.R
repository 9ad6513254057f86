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
  # cut() writes signs and exponents. A hyphen after a word is no sign.
  number <- "((?<![[:alnum:]])-)?[0-9]+(\\.[0-9]+)?(e[-+][0-9]+)?"
  firsts <- as.numeric(regmatches(plain, regexpr(number, plain, perl = TRUE)))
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
