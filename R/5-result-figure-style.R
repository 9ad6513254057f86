# The user's graphical arguments, and the styles and the legend that follow from them.

# The arguments that a figure reads itself. Any other must be one of par().
figure_arguments <- c(
  "col", "bg", "lty", "lwd", "pch", "cex", "main", "sub", "xlab", "ylab", "xlim", "ylim", "log", "asp", "axes", "ann",
  "frame.plot", "xaxs", "yaxs", "xaxt", "yaxt", "xaxp", "yaxp", "xgap.axis", "ygap.axis"
)

par_arguments <- c(
  outer(c("cex", "col", "font"), c("axis", "lab", "main", "sub"), paste, sep = "."), "adj", "bty", "family", "fg",
  "font", "lab", "las", "lend", "lheight", "ljoin", "lmitre", "mai", "mar", "mgp", "pty", "tck", "tcl", "xpd"
)

graphical_arguments <- c(figure_arguments, par_arguments)

check_graphical <- function(given) {
  type <- given[["type"]]
  if (any(nchar(type) > 1)) abort("This result has one kind of plot, so `type = {describe(type)}` does not apply.")
  given <- Filter(Negate(is.null), given[!names(given) %in% c("", "type")])
  unknown <- setdiff(names(given), graphical_arguments)
  if (length(unknown) > 0) {
    warn("The figure does not use {ticked(unknown)}. See `?semicausal_figures`.", .class = "argument")
  }
  given <- given[!names(given) %in% unknown]
  insist <- function(names, is_valid, wanted) {
    for (name in intersect(names, names(given))) {
      value <- given[[name]]
      if (length(value) == 0 || !isTRUE(tryCatch(all(is_valid(value)), error = function(e) FALSE))) {
        abort("`{name}` must be {wanted}, not {describe(value)}.")
      }
    }
  }
  insist(c("xlim", "ylim"), function(x) is.numeric(x) && length(x) == 2 && all(is.finite(x)), "two finite numbers")
  insist(c("col", "bg"), function(x) is.matrix(grDevices::col2rgb(x)), "one or more colours")
  insist(c("lwd", "cex"), function(x) is.numeric(x) & is.finite(x) & x >= 0, "one or more sizes")
  insist("log", function(x) length(x) == 1 && x %in% c("", "x", "y", "xy", "yx"), "\"x\", \"y\", \"xy\" or \"\"")
  given
}

text_scale <- function(given) given[["cex"]][1] %||% 1

line_types <- function(lty) {
  names <- c("solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
  if (is.numeric(lty)) ifelse(lty == 0, "blank", names[(lty - 1) %% 6 + 1]) else lty
}

# A number stands for a colour of the palette, which ggplot2 would not know.
colour_names <- function(col) if (is.numeric(col) || anyNA(col)) grDevices::adjustcolor(col) else unname(col)

restyle_series <- function(series, given) {
  pch <- given[["pch"]]
  chosen <- Filter(length, list(
    col = colour_names(given[["col"]]), bg = colour_names(given[["bg"]]), lty = line_types(given[["lty"]]),
    lwd = given[["lwd"]], cex = given[["cex"]],
    pch = if (is.character(pch)) vapply(pch, function(symbol) utf8ToInt(symbol)[1], 0) else pch
  ))
  series$cex <- 1
  series[names(chosen)] <- lapply(chosen, rep_len, nrow(series))
  series
}

# Adds the layer's `style`. Its `own` fields `size` and `weight` multiply `cex` and `lwd`.
style_layer <- function(layer, series, given) {
  style <- list(
    col = "grey20", lty = "solid", lwd = 1, pch = 19, cex = text_scale(given), size = 1, weight = 1, angle = 0,
    adj = 0.5, hollow = FALSE, shaded = layer$kind %in% c("band", "region")
  )
  if (!is.na(layer$series)) style <- utils::modifyList(style, as.list(series[layer$series, ]))
  style <- utils::modifyList(style, layer$own)
  style[c("lty", "cex", "lwd")] <- list(line_types(style$lty), style$cex * style$size, style$lwd * style$weight)
  if (style$hollow) style[c("pch", "bg")] <- list(hollow_symbol(style$pch), "white")
  c(layer, list(style = style))
}

# The symbol of the same shape that can be filled, or else a circle.
hollow_symbol <- function(pch) {
  shapes <- list(`22` = c(0, 15, 22), `23` = c(5, 18, 23), `24` = c(2, 17, 24), `25` = c(6, 25))
  as.double(c(names(Filter(function(symbols) pch %in% symbols, shapes)), 21)[1])
}

# The opaque colour that a `share` of `col` gives on white paper.
tint <- function(col, share = band_opacity) grDevices::rgb(t(1 - share * (1 - grDevices::col2rgb(col) / 255)))

band_opacity <- 0.22

can_blend <- function() {
  grDevices::dev.cur() == 1 || !isFALSE(grDevices::dev.capabilities("semiTransparency")$semiTransparency)
}

# A band is translucent if the device allows it. Otherwise its outline shows where another band covers it.
band_fill <- function(col) if (can_blend()) grDevices::adjustcolor(col, band_opacity) else tint(col)

band_outline <- function(col) rep(if (can_blend()) "blank" else "dotted", length(col))

all_layers <- function(panels) do.call(c, unname(lapply(panels, `[[`, "layers")))

# A row for each series, and then for each layer's `key`, with what its symbol in the legend is made of.
legend_keys <- function(panels, series) {
  layers <- Filter(function(layer) layer$kind != "arrows" && !identical(layer$key, ""), all_layers(panels))
  keys <- vapply(layers, function(layer) layer$key %||% "", "")
  owners <- vapply(layers, function(layer) as.double(layer$series), 0)
  own <- lapply(seq_len(nrow(series)), function(k) {
    key_symbol(layers[keys == "" & owners %in% k], series$label[k], k, series$listed[k])
  })
  further <- lapply(setdiff(keys, ""), function(key) key_symbol(layers[keys == key], key, NA, TRUE))
  do.call(rbind, c(own, further))
}

key_symbol <- function(layers, label, series, listed) {
  style_of <- function(kinds) Find(function(layer) layer$kind %in% kinds, layers)$style
  line <- style_of(c("line", "guide", "intervals"))
  point <- style_of("points")
  area <- style_of(c("band", "region", "bars"))
  colours <- unique(vapply(layers, function(layer) layer$style$col, ""))
  col <- if (length(colours) == 1) colours else "grey30"
  data.frame(
    label, series, listed = listed && length(layers) > 0, col, lty = line$lty %||% "blank", lwd = line$lwd %||% 1,
    pch = point$pch %||% NA_real_, bg = point[["bg"]] %||% col, cex = point$cex %||% 1,
    fill = if (is.null(area)) NA_character_ else if (area$shaded) tint(col) else col,
    follows = any(vapply(layers, follows_series, NA))
  )
}

follows_series <- function(layer, field = "col") !is.na(layer$series) && is.null(layer$own[[field]])
