# The limits and ticks of a figure's axes.

# The share of its range by which an axis is extended at each end, as in base graphics.
axis_padding <- 0.04

# The panel with the user's labels and limits, and with only values that can be drawn.
frame_panel <- function(panel, given) {
  for (side in c("x", "y")) panel[[side]] <- settle_axis(panel[[side]], side, panel$layers, given)
  panel$asp <- given[["asp"]] %||% panel$asp
  if (!is.null(panel$rows)) panel$layers <- do.call(c, lapply(panel$layers, keep_in_frame, axis = panel$x))
  panel$layers <- lapply(Filter(function(layer) nrow(layer$data) > 0, panel$layers), function(layer) {
    for (name in intersect(names(layer$data), c("x", "xend", "y", "yend"))) {
      layer$data[[name]] <- drawable(layer$data[[name]], panel[[substr(name, 1, 1)]])
    }
    layer
  })
  panel
}

# Adds the `edges` of the frame.
settle_axis <- function(axis, side, layers, given) {
  asked <- function(name) given[[paste0(side, name)]]
  has_room <- all(asked("lim") > 0)
  axis$log <- if (is.null(given[["log"]])) axis$log && has_room else grepl(side, given[["log"]]) && axis$shown
  if (axis$log && !has_room) abort("`{side}lim` must be positive on a log axis, not {describe(asked('lim'))}.")
  usable <- function(values) values[is.finite(values) & (!axis$log | values > 0)]
  values <- unlist(lapply(layers, function(layer) layer$data[startsWith(names(layer$data), side)]), use.names = FALSE)
  limits <- asked("lim") %||% axis$limits
  if (length(usable(limits)) < 2) {
    # An unbounded interval needs room to be seen running off.
    is_open <- c(if (axis$log) 0 else -Inf, Inf) %in% values & is.null(limits)
    values <- usable(c(limits, values))
    if (length(values) == 0 && axis$log) abort("The {side} axis has no positive values, so `log` does not apply.")
    limits <- if (length(values) > 0) range(values) else c(-1, 1)
    limits <- along_axis(limits, 0:1 + c(-0.15, 0.15) * is_open, axis$log)
  }
  if (limits[1] == limits[2]) {
    limits <- if (axis$log) limits * c(0.5, 2) else limits + c(-1, 1) * max(abs(limits), 1) / 2
  }
  axis$limits <- unname(limits)
  if (!is.null(asked("axs"))) axis$padded <- asked("axs") != "i"
  axis$edges <- along_axis(axis$limits, c(0, 1) + c(-1, 1) * axis$padded * axis_padding, axis$log)
  axis$label <- if (!isFALSE(given[["ann"]])) asked("lab") %||% axis$label
  axis$ticked <- axis$shown && wants_ticks(given, side)
  axis
}

wants_ticks <- function(given, side) !isFALSE(given[["axes"]]) && !identical(given[[paste0(side, "axt")]], "n")

# The values that lie these `shares` of the way from one of the `ends` to the other.
along_axis <- function(ends, shares, log) {
  if (log) ends[1] * (ends[2] / ends[1])^shares else ends[1] + shares * (ends[2] - ends[1])
}

# A value that has no place on the axis moves well beyond the frame.
drawable <- function(values, axis) {
  beyond <- along_axis(range(axis$edges), c(-1, 2), axis$log)
  values[which(values == -Inf | axis$log & values <= 0)] <- beyond[1]
  replace(values, which(values == Inf), beyond[2])
}

is_within <- function(values, ends) values >= min(ends) & values <= max(ends)

# Text stands on both sides of a frame of rows, so nothing may leave it. Returns a list of layers.
keep_in_frame <- function(layer, axis) {
  data <- layer$data
  edges <- range(axis$edges)
  if (layer$kind %in% c("points", "guide")) layer$data <- data[is_within(data$x, edges), , drop = FALSE]
  if (layer$kind != "intervals") {
    return(list(layer))
  }
  layer$data[c("x", "xend")] <- lapply(data[c("x", "xend")], function(x) pmin(pmax(x, edges[1]), edges[2]))
  leaving <- list(data$y[data$x < edges[1]], data$y[data$xend > edges[2]])
  end <- rep(1:2, lengths(leaving))
  heads <- layer
  heads$kind <- "arrows"
  heads$style$lty <- heads$own$lty <- "solid"
  heads$data <- data.frame(
    x = along_axis(edges, c(0.03, 0.97), axis$log)[end], y = unlist(leaving), xend = edges[end], yend = unlist(leaving)
  )
  list(layer, heads)
}

# The places `at` which an axis with these `edges` has ticks, and their `text`. There are about `count`.
axis_ticks <- function(axis, edges = axis$edges, count = 5, linear = pretty(edges, count)) {
  at <- axis$at %||% if (axis$log) log_ticks(range(edges), count + 1) else linear
  inside <- is_within(at, edges + c(-1, 1) * 1e-9 * diff(edges))
  list(at = at[inside], text = axis$text[inside] %||% tick_text(at[inside], axis$log))
}

# The finest of some series of round numbers that gives no more than the `most` ticks.
log_ticks <- function(ends, most) {
  if (ends[2] / ends[1] < 3) {
    return(pretty(ends, most - 2))
  }
  powers <- floor(log10(ends[1])):ceiling(log10(ends[2]))
  steps <- list(c(1, 1.5, 2, 3, 5, 7), c(1, 2, 5), c(1, 3), 1)
  choices <- c(
    lapply(steps, function(step) c(outer(step, 10^powers))),
    list(10^powers[powers %% ceiling(length(powers) / (most - 1)) == 0])
  )
  Find(function(at) length(at) <= most, lapply(choices, function(at) at[is_within(at, ends)]))
}

# Plain numbers, unless they are very long. Years get no comma.
tick_text <- function(at, log = FALSE) {
  mark <- if (any(abs(at) >= 1e4, na.rm = TRUE)) "," else ""
  write <- function(x) format(x, trim = TRUE, scientific = 5, big.mark = mark, digits = 10)
  if (log) vapply(at, write, "") else write(at)
}

# Labels of at most `width` characters on each of at most `lines` lines. What is too long loses its middle, as
# subgroups often differ only at the end.
fit_labels <- function(labels, width, lines = 1) {
  shorten <- function(text) {
    size <- nchar(text)
    head <- (width - 3) %/% 3
    if (size <= width) text else paste0(substr(text, 1, head), "...", substring(text, size - width + head + 4))
  }
  vapply(labels, USE.NAMES = FALSE, FUN.VALUE = "", function(label) {
    if (nchar(label) <= width) {
      return(label)
    }
    indent <- sub("[^ ].*", "", label)
    parts <- strwrap(label, width + 1)
    first <- seq_len(min(lines, length(parts)) - 1)
    rest <- paste(parts[setdiff(seq_along(parts), first)], collapse = " ")
    paste0(indent, vapply(c(parts[first], rest), shorten, ""), collapse = "\n")
  })
}

# Headings have more room if the table `has_counts`, as they run on above these.
fit_row_labels <- function(rows, has_counts, width, lines) {
  ifelse(rows$bold, fit_labels(rows$labels, width + 16 * has_counts, lines), fit_labels(rows$labels, width, lines))
}

# A longer label of a table's row takes two lines, if there is room.
widest_label <- 34
