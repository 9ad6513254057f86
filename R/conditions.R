# Messages are cli templates, given in pieces and evaluated in the caller.
render <- function(pieces, envir) {
  cli::ansi_strip(cli::format_inline(paste(pieces, collapse = " "), .envir = envir))
}

abort <- function(..., .envir = parent.frame()) {
  stop(errorCondition(render(c(...), .envir), class = "semicausal_error"))
}

warn <- function(..., .envir = parent.frame()) {
  warning(warningCondition(render(c(...), .envir), class = "semicausal_warning"))
}

inform <- function(..., .envir = parent.frame()) {
  message(render(c(...), .envir))
}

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
