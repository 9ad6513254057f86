# Tests whose p-value cannot go below a floor, which the number of draws sets.

at_floor <- function(p, floors) floors > 0 & floors < 1 & p <= floors * (1 + 1e-9)

# Rounded up to two digits, so that it is still a bound.
floor_label <- function(floors) {
  unit <- 10^(floor(log10(floors) + 1e-9) - 1)
  vapply(ceiling(floors / unit - 1e-9) * unit, format, "", scientific = FALSE)
}

# An `htest` with these `fields`. Only a p-value at its `floor` needs a class of its own.
new_test <- function(fields, floor) {
  structure(fields, class = c(if (isTRUE(at_floor(fields$p.value, floor))) "semicausal_floored", "htest"))
}

#' @export
print.semicausal_floored <- function(x, ...) {
  lines <- utils::capture.output(print(structure(unclass(x), class = "htest"), ...))
  bound <- paste0("p-value\\1<\\2", floor_label(x$p.value))
  cat(sub("p-value(\\s)=(\\s)\\S+", bound, paste(lines, collapse = "\n")), "\n", sep = "")
  invisible(x)
}

# A bootstrap's p-value cannot go below its `floors`, so there it is only a bound.
format_p <- function(p, floors = 0) {
  shown <- format.pval(p, digits = 2, eps = 1e-4, scientific = FALSE)
  floors <- rep_len(floors, length(p))
  bound <- which(at_floor(p, floors))
  replace(shown, bound, paste0("<", floor_label(floors[bound])))
}

print_test <- function(test, title = test$method) {
  floor <- if (identical(class(test), "htest")) 0 else test$p.value
  statistic <- paste(names(test$statistic), "=", signif(test$statistic, 3))
  cat("\n", title, ": ", statistic, ", p-value ", format_p(test$p.value, floor), "\n", sep = "")
}
