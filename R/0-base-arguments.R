`%||%` <- function(x, y) if (is.null(x)) y else x

is_number <- function(value) {
  is.numeric(value) && length(value) == 1 && !is.na(value)
}

# Like match.arg(), but with no partial matching and a message that names the
# argument. The choices default to the argument's default in the caller.
check_choice <- function(value, choices = NULL,
                         name = deparse(substitute(value))) {
  choices <- choices %||% eval(formals(sys.function(sys.parent()))[[name]])
  if (identical(value, choices)) {
    return(choices[1])
  }
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    abort("`{name}` must be one of {quoted(choices)}, not {describe(value)}.")
  }
  value
}

check_flag <- function(value, name = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort("`{name}` must be TRUE or FALSE, not {describe(value)}.")
  }
  isTRUE(value)
}

check_count <- function(value, low = 1, high = .Machine$integer.max,
                        name = deparse(substitute(value))) {
  if (!is_number(value) || value != round(value) || value < low || value > high) {
    abort(
      "`{name}` must be a whole number from {with_commas(low)} to",
      "{with_commas(high)}, not {describe(value)}."
    )
  }
  as.integer(value)
}

# `ends` says in interval notation whether each end is allowed.
check_number <- function(value, low = -Inf, high = Inf, ends = "()",
                         name = deparse(substitute(value))) {
  if (!is_number(value) || !in_range(value, low, high, ends)) {
    abort(
      "`{name}` must be a number in {show_range(low, high, ends)},",
      "not {describe(value)}."
    )
  }
  as.vector(value, "double")
}

in_range <- function(value, low, high, ends) {
  (value > low | value == low & startsWith(ends, "[")) &
    (value < high | value == high & endsWith(ends, "]"))
}

show_range <- function(low, high, ends) {
  paste0(substr(ends, 1, 1), low, ", ", high, substr(ends, 2, 2))
}

check_level <- function(level) check_number(level, 0, 1)

check_draws <- function(draws) check_count(draws, 2, 1e6)

# Stops if the user gave one of `names` a value, although it has no effect.
refuse_arguments <- function(call, names, reason, envir = parent.frame()) {
  given <- intersect(names, names(call))
  given <- given[!vapply(mget(given, envir), is.null, NA)]
  if (length(given) > 0) {
    abort("`{given[1]}` does not apply {reason}. Leave it out.")
  }
}

# For methods, whose generic makes them accept any argument.
check_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- setdiff(names(substitute(list(...))), "")
  if (length(given) == 0) abort("There are too many unnamed arguments.")
  abort("Unknown argument: {ticked(given)}.")
}

# The value of `given()`, an argument for which users may write a bare column name by mistake.
check_formula_argument <- function(given, name) {
  tryCatch(
    given(), error = function(e) abort("`{name}` takes a one-sided formula such as `~sex`: {conditionMessage(e)}")
  )
}

is_call_to <- function(code, operators) is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% operators

is_plain_list <- function(x) is.list(x) && !is.data.frame(x)
