# The figures of policy effects and marginal treatment effects.

#' @export
as_figure.semicausal_prte <- function(x, type = c("effect", "overlap"), ...) { # nolint: object_name_linter.
  if (check_choice(type) == "overlap") {
    return(overlap_figure(x, list(...)))
  }
  policies <- x$policies
  # Sizes share an axis only if the policies do the same thing to the same instruments.
  changed <- unique(gsub("(\\(| [-+] | <?= )[^,]*", "", policies$policy))
  alike <- length(changed) == 1 && length(unique(policies$kind)) == 1
  if (nrow(policies) > 1 && alike && !anyNA(policies$size) && !anyDuplicated(policies$size)) {
    return(policy_sizes_figure(x, changed, list(...)))
  }
  labels <- paste0(policies$policy, ": moves ", signif(100 * policies$moved, 2), "%")
  policy_forest(x, labels, "Policy", FALSE, list(...))
}

policy_sizes_figure <- function(fit, instruments, given) {
  points <- cbind(fit$policies$size, coef(fit), confint(fit))
  label <- switch(fit$policies$kind[1],
    expand = "Share of the untreated brought in",
    shift = paste("Shift of", instruments),
    set = paste("Value of", instruments),
    cap = paste("Cap on", instruments)
  )
  layers <- c(
    curve_layers(points[order(points[, 1]), ], level_label(fit$level, "pointwise interval")), estimate_layers(points),
    list(guide_layer(y = 0))
  )
  y <- new_axis(paste("Effect on", fit$outcome, "per person moved"), finite_range(points[, -1]))
  new_figure(list(new_panel(layers, new_axis(label), y)), new_series("Estimate for a policy"), given)
}

finite_range <- function(values) if (any(is.finite(values))) range(values, finite = TRUE)

# A row for each coefficient, whose point is hollow if it is `extrapolated`.
policy_forest <- function(fit, labels, header, extrapolated, given) {
  ends <- unname(confint(fit))
  table <- data.frame(label = labels, estimate = coef(fit), conf.low = ends[, 1], conf.high = ends[, 2])
  table$thin <- extrapolated
  forest_figure(table, given, paste("Effect on", fit$outcome), fit$level,
    headers = list(rows = header), thin = paste0("Over ", 100 * most_extrapolated, "% extrapolated")
  )
}

#' @export
as_figure.semicausal_mte_effects <- function(x, ...) { # nolint: object_name_linter.
  policy_forest(x, average_names, "Effect", x$extrapolated > most_extrapolated, list(...))
}

#' @export
as_figure.mte <- function(x, ...) { # nolint: object_name_linter.
  path <- as.matrix(x[order(x$at), c("at", "estimate", "lower", "upper")])
  panel <- new_panel(
    c(curve_layers(path, attr(x, "band") %||% "Confidence limits"), list(guide_layer(y = 0))),
    new_axis("Propensity score at which a person enters"),
    new_axis(paste("Effect on", attr(x, "outcome") %||% "the outcome"), finite_range(path[, -1]))
  )
  new_figure(list(panel), new_series("Marginal treatment effect"), list(...))
}
