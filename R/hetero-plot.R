# The figures of heterogeneity() and project_effect().

#' @export
as_figure.semicausal_heterogeneity <- function(x, # nolint: object_name_linter.
                                               type = c("gain", "groups", "importance"), ...) {
  switch(check_choice(type),
    gain = gain_figure(x, list(...)),
    groups = groups_figure(x, list(...)),
    importance = importance_figure(x, list(...))
  )
}

gain_figure <- function(x, given) {
  curve <- rbind(0, as.matrix(x$gain))
  layers <- c(
    curve_layers(curve, level_label(x$level, "simultaneous band")),
    list(line_layer(0:1, c(0, curve[nrow(curve), 2]), 2))
  )
  panel <- new_panel(
    layers, new_axis("Share treated, best predicted first"),
    new_axis(paste(if (x$direction > 0) "Rise in" else "Fall in", x$outcome, "per person"))
  )
  new_figure(list(panel), new_series(c("Gain", "In random order"), c(ink[["dark"]], "black"), lwd = 2:1), given)
}

# The groups have names of their own, and all are of one outcome.
groups_figure <- function(x, given) {
  x$counts <- replace(saved_counts(x), "subgroup", NA)
  x$terms$outcome <- NULL
  arms_forest(x, given, "Test that the effect does not vary")
}

importance_figure <- function(x, given) {
  table <- utils::head(x$importance, 20)
  heights <- row_heights(table$covariate)
  layers <- if (nrow(table) > 0) list(bar_layer(0, table$share, heights - 0.3, heights + 0.3))
  axis <- new_axis("Share of the predicted variation", c(0, max(table$share, 0.1)))
  panel <- rows_panel(layers, axis, labelled_rows(table$covariate))
  new_figure(list(panel), new_series("Share", lwd = 1, listed = FALSE), given)
}

#' @export
as_figure.semicausal_projection <- function(x, ...) { # nolint: object_name_linter.
  table <- tidy(x)
  table$label <- table$unit <- table$term
  forest_figure(table, list(...), paste("Coefficient in the effect on", x$outcome), x$level)
}
