#' @export
as.data.frame.optimal_design <- function(x, ...) x$table

#' @export
print.optimal_design <- function(x, digits = 4, ...) {
  cat("Optimal sampling shares for the ", x$estimand, "\n", sep = "")
  print(x$table[!names(x$table) %in% c("share", "noise")], digits = digits, row.names = FALSE)
  cat("\nGain over random sampling at equal cost, and the treated shares that gain\n")
  print(x$summary[!grepl("^(bound|share)", names(x$summary))], digits = digits, row.names = FALSE)
  print_concerns(x)
  invisible(x)
}

#' @export
tidy.optimal_design <- function(x, ...) x$table

design_tables <- function(x) split(x$table, factor(x$table$population, unique(x$table$population)))

# The standard error with these sampling `shares` over that of the best design, at equal cost.
relative_error <- function(table, shares) {
  spending <- function(shares) sum(table$noise / shares) * sum(table$cost * shares)
  sqrt(spending(shares) / spending(table$optimal))
}

#' @export
summary.optimal_design <- function(object, ...) {
  check_dots(...)
  designs <- do.call(rbind, unname(lapply(design_tables(object), function(table) {
    shares <- list(best = table$optimal, random = table$stratum_share, given = object[["design"]])
    shares <- Filter(function(values) length(values) > 0 && !anyNA(values), shares)
    errors <- vapply(shares, relative_error, 0, table = table)
    data.frame(
      population = table$population[1], design = names(shares),
      treated_share = vapply(shares, function(values) sum(values[table$treated]), 0), relative_se = errors,
      relative_cost = errors^2, row.names = NULL
    )
  })))
  structure(list(design = object, designs = designs), class = "summary.optimal_design")
}

#' @export
print.summary.optimal_design <- function(x, digits = 4, ...) {
  print(x$design, digits = digits)
  cat("\nAgainst the best design: the standard error at equal cost, and the cost at equal precision\n")
  print(x$designs, digits = digits, row.names = FALSE)
  invisible(x)
}

#' @export
plot.optimal_design <- function(x, ...) plot_result(x, ...)
