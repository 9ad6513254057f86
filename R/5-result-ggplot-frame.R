# The axes, facets, tables and theme of a figure, in ggplot2.

differs <- function(panels, side, field) length(unique(lapply(panels, function(panel) panel[[side]][[field]]))) > 1

# Facets share their axis labels, so a label that differs between panels moves into the strip.
strip_labels <- function(panels) {
  sides <- Filter(function(side) differs(panels, side, "label"), c("x", "y"))
  labels <- vapply(panels, function(panel) {
    parts <- c(panel$title, unlist(lapply(panel[sides], `[[`, "label")))
    paste(fit_labels(parts, 75 %/% panel_columns(panels), 2), collapse = "\n")
  }, "")
  factor(make.unique(unname(labels)), make.unique(unname(labels)))
}

ggplot_frame <- function(figure, strips) {
  panels <- figure$panels
  first <- panels[[1]]
  parts <- NULL
  if (!is.null(first$rows %||% first$counts)) {
    extend <- if (is.null(first$rows)) ggplot_counts else if (is.null(first$rows$header)) ggplot_rows else ggplot_table
    extended <- lapply(seq_along(panels), function(k) extend(panels[[k]], figure$given, strips[k]))
    panels <- lapply(extended, `[[`, "panel")
    parts <- do.call(c, lapply(extended, `[[`, "parts"))
  }
  if (!is.na(first$asp) && length(panels) == 1) panels <- list(widen_panel(panels[[1]]))
  is_free <- vapply(c(x = "x", y = "y"), FUN.VALUE = NA, function(side) {
    differs(panels, side, "edges") || differs(panels, side, "text")
  })
  axes <- lapply(c(x = "x", y = "y"), function(side) {
    own <- lapply(panels, `[[`, side)
    if (is_free[[side]]) Map(mark_axis, own, seq_along(own)) else own
  })
  shared <- function(side) if (!is_free[[side]]) axes[[side]][[1]]$edges
  label <- function(side) if (!differs(panels, side, "label")) first[[side]]$label
  edges <- function(side) unlist(lapply(axes[[side]], `[[`, "edges"), use.names = FALSE)
  titles <- if (!isFALSE(figure$given[["ann"]])) figure$given
  corners <- data.frame(x = edges("x"), y = edges("y"), panel = rep(strips, each = 2))
  ticks <- if (panel_columns(panels) > 2) 3 else 5
  c(parts, list(
    ggplot2::geom_blank(mapping(x = "x", y = "y"), corners),
    position_scale(ggplot2::scale_x_continuous, ggplot2::scale_x_log10, axes$x, ticks),
    position_scale(ggplot2::scale_y_continuous, ggplot2::scale_y_log10, axes$y, 5),
    if (is.na(first$asp) || any(is_free)) {
      ggplot2::coord_cartesian(shared("x"), shared("y"))
    } else {
      ggplot2::coord_fixed(first$asp, shared("x"), shared("y"))
    },
    if (length(panels) > 1) {
      ggplot2::facet_wrap("panel",
        ncol = panel_columns(panels),
        scales = c("fixed", "free_x", "free_y", "free")[1 + sum(is_free * 1:2)],
        strip.position = if (differs(panels, "x", "label")) "bottom" else "top"
      )
    },
    ggplot2::labs(
      x = label("x"), y = label("y"), title = titles[["main"]], subtitle = titles[["sub"]],
      caption = panels[[length(panels)]]$rows$note
    )
  ))
}

# With a fixed aspect the shorter axis grows, as in base graphics, so that the frame is no sliver.
widen_panel <- function(panel) {
  spans <- abs(c(x = diff(panel$x$edges), y = diff(panel$y$edges) * panel$asp))
  growth <- pmax(c(x = spans[["y"]] / spans[["x"]], y = 0.5 * spans[["x"]] / spans[["y"]]), 1)
  for (side in if (!panel$x$log && !panel$y$log) c("x", "y")) {
    panel[[side]]$edges <- along_axis(panel[[side]]$edges, 0.5 + c(-0.5, 0.5) * growth[[side]], FALSE)
  }
  panel
}

# A free scale tells its functions only the limits and the breaks. An invisible shift lets them find the `k`th panel.
mark_axis <- function(axis, k) {
  if (!is.null(axis$at)) {
    axis$text <- axis$text %||% tick_text(axis$at, axis$log)
    axis$edges[1] <- along_axis(axis$edges, -1e-7 * k, axis$log)
    axis$at <- axis$at + 1e-9 * k * diff(axis$edges)
  }
  axis
}

position_scale <- function(linear, logarithmic, axes, count) {
  fixed <- lapply(c(at = "at", text = "text"), function(field) {
    unlist(lapply(Filter(function(axis) !is.null(axis$text), axes), `[[`, field))
  })
  breaks <- function(limits) {
    axis <- axes[[which.min(vapply(axes, function(axis) sum(abs(sort(axis$edges) - sort(limits))), 0))]]
    if (axis$ticked) axis_ticks(axis, limits, count)$at else numeric()
  }
  labels <- function(at) {
    places <- match(signif(at, 13), signif(fixed$at %||% numeric(), 13))
    if (any(!is.na(places))) fixed$text[places] else tick_text(at, axes[[1]]$log)
  }
  (if (axes[[1]]$log) logarithmic else linear)(
    breaks = breaks, labels = labels, minor_breaks = NULL, expand = c(0, 0)
  )
}

ggplot_theme <- function(figure) {
  panel <- figure$panels[[1]]
  blank <- ggplot2::element_blank()
  keys <- figure$keys[figure$keys$listed, ]
  width <- sum(nchar(keys$label) + 8)
  lines <- function(count) ggplot2::unit(count, "lines")
  parts <- list(
    legend.position = "top", legend.margin = ggplot2::margin(0, 0, 0, 0), legend.key.width = lines(1.6),
    legend.box = if (width > 95) "vertical" else "horizontal", legend.spacing.y = lines(0),
    # A long legend runs on above the labels on the left.
    legend.justification = if (width > 60 && !is.null(panel$rows %||% panel$counts)) "right" else "center",
    legend.text = ggplot2::element_text(size = 9 * text_scale(figure$given)),
    strip.background = blank, strip.placement = "outside", panel.spacing = lines(1),
    plot.title.position = "plot", plot.caption = ggplot2::element_text(hjust = 0),
    plot.margin = ggplot2::margin(6, 12, 6, 6), axis.text = ggplot2::element_text(colour = "grey10")
  )
  if (!panel$x$shown) parts$axis.line.x <- blank
  if (!panel$y$shown) parts[c("axis.line.y", "axis.ticks.y")] <- list(blank)
  ggplot2::theme_classic() + do.call(ggplot2::theme, parts)
}

# The parameters of par() that have a counterpart in a theme. The labels of rows stay level if the figure `has_rows`.
given_theme <- function(given, has_rows) {
  elements <- c(axis = "axis.text", lab = "axis.title", main = "plot.title", sub = "plot.subtitle")
  known <- c(outer(c("cex", "col", "font"), names(elements), paste, sep = "."), "las", "bty", "family")
  others <- intersect(names(given), c(setdiff(par_arguments, known), "xaxp", "yaxp", "xgap.axis", "ygap.axis"))
  if (length(others) > 0) abort("Only `plot()` takes {ticked(others)}. Add `ggplot2::theme()` or a scale instead.")
  parts <- lapply(names(elements), function(name) {
    asked <- function(what) given[[paste0(what, ".", name)]]
    ggplot2::element_text(
      size = if (!is.null(asked("cex"))) ggplot2::rel(asked("cex") * switch(name, axis = 0.8, 1)),
      colour = colour_names(asked("col")), face = if (!is.null(asked("font"))) font_faces[asked("font")]
    )
  })
  names(parts) <- elements
  parts$text <- ggplot2::element_text(family = given[["family"]])
  las <- given[["las"]] %||% 1
  if (las >= 2) parts$axis.text.x <- ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5)
  if (las %in% c(0, 3) && !has_rows) parts$axis.text.y <- ggplot2::element_text(angle = 90, hjust = 0.5)
  if (identical(given[["bty"]], "o")) parts$panel.border <- ggplot2::element_rect(fill = NA)
  if (identical(given[["bty"]], "n") || isFALSE(given[["frame.plot"]] %||% given[["axes"]])) {
    parts$axis.line <- ggplot2::element_blank()
  }
  do.call(ggplot2::theme, parts)
}

font_faces <- c("plain", "bold", "italic", "bold.italic")
