# Messages are cli templates, given in pieces. Names in braces are looked up
# among the named pieces, and then in the caller.
render <- function(pieces, envir) {
  named <- nzchar(names(pieces) %||% character(length(pieces)))
  template <- paste(unlist(pieces[!named]), collapse = " ")
  cli::ansi_strip(cli::format_inline(template, .envir = list2env(pieces[named], parent = envir)))
}

# `.class` is the kind of condition, as listed in ?semicausal_conditions.
abort <- function(..., .class = NULL) {
  stop(errorCondition(render(list(...), parent.frame()), class = paste0("semicausal_", c(.class, "error"))))
}

warn <- function(..., .class = NULL) {
  warning(warningCondition(render(list(...), parent.frame()), class = paste0("semicausal_", c(.class, "warning"))))
}

inform <- function(...) message(render(list(...), parent.frame()))

# "A, B, C, ...": the first few values.
listing <- function(values, most = 5) {
  shown <- as.character(utils::head(values, most))
  paste(c(shown, if (length(values) > most) "..."), collapse = ", ")
}

ticked <- function(names, most = 10) listing(paste0("`", names, "`"), most)

quoted <- function(values, most = 10) listing(paste0("\"", values, "\""), most)

# What was passed for an argument, in a few words.
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (!is.atomic(value) || is.object(value)) {
    paste("an object of class", class(value)[1])
  } else if (length(value) == 0) {
    "empty"
  } else if (is.character(value)) {
    quoted(value, 5)
  } else {
    listing(value)
  }
}

with_commas <- function(count) {
  format(count, big.mark = ",", scientific = FALSE, trim = TRUE)
}
