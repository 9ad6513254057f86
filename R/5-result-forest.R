# The forest plot: a table of estimates, with their intervals drawn between its columns.

count_columns <- c("n", "events", "control_n", "control_events")

# The `table` has the `estimate`, `conf.low`, `conf.high` and `label` of each row. It may also have a `heading` to stand
# under, the `count_columns`, the number of one of the `series`, whether a row is `thin`, and a `unit` within which rows
# share their digits. The `headers` are those of the `rows`, the `arm`, the `control` and the `estimate`. With
# a `label` for each unit, each has an axis of its own.
forest_figure <- function(table, given, label, level, guide = 0, is_ratio = FALSE, headers = list(), note = NULL,
                          series = "Estimate", col = NULL, thin = "Thin subgroup") {
  values <- c(table$estimate, table$conf.low, table$conf.high, guide)
  if (nrow(table) == 0 || !any(is.finite(values) & (!is_ratio | values > 0))) {
    abort("There are no estimates to draw.", .class = "unsupported")
  }
  table$series <- table[["series"]] %||% 1
  if (length(series) == 1 && any(lengths(given[c("col", "bg", "pch", "lty", "lwd", "cex")]) > 1)) {
    series <- table$label
    table$series <- seq_along(series)
    col <- ink[["dark"]]
  }
  table$thin <- (table[["thin"]] %||% FALSE) %in% TRUE
  unit <- table[["unit"]] %||% rep(1, nrow(table))
  table$text <- unsplit(lapply(split(table, unit), interval_texts, is_ratio), unit)
  table <- with_headings(table)
  table$y <- row_heights(table$label)
  size <- min(1, max(0.6, 18 / nrow(table)))
  layers_of <- function(own) {
    k <- own$series[1]
    list(
      interval_layer(own$conf.low, own$y, own$conf.high, series = k),
      point_layer(own$estimate[!own$thin], own$y[!own$thin], k, size = size),
      point_layer(own$estimate[own$thin], own$y[own$thin], k, thin, hollow = TRUE, size = size)
    )
  }
  estimate <- paste0(headers[["estimate"]] %||% "Estimate", "\n(", level_label(level, "CI"), ")")
  columns <- list(
    count_column(table[["events"]], table[["n"]], headers[["arm"]]),
    count_column(table[["control_events"]], table[["control_n"]], headers[["control"]]),
    list(header = estimate, text = ifelse(table$is_heading, "", table$text), side = "right")
  )
  rows <- labelled_rows(table$label, headers[["rows"]] %||% "Term", Filter(length, columns), table$is_heading, note)
  # Each panel has the whole table and shows its own part, so that their columns line up.
  parts <- if (length(label) > 1) split(table, factor(table$unit, unique(table$unit))) else list(table)
  panels <- lapply(seq_along(parts), function(k) {
    part <- parts[[k]]
    layers <- do.call(c, c(list(list(guide_layer(guide))), lapply(split(part, part$series), layers_of)))
    own <- if (k < length(parts) && !is.null(note)) replace(rows, "note", "") else rows
    rows_panel(layers, new_axis(label[[k]], log = is_ratio), own, part$y)
  })
  new_figure(panels, new_series(series, col, lty = 1, lwd = 1.6, pch = 15, listed = FALSE), given)
}

# Gathers the rows of each heading, and indents them below a row of its own.
with_headings <- function(table) {
  heading <- table[["heading"]] %||% rep(NA, nrow(table))
  table$is_heading <- FALSE
  blocks <- split(seq_along(heading), ifelse(is.na(heading), seq_along(heading), match(heading, heading)))
  do.call(rbind, lapply(unname(blocks), function(rows) {
    if (is.na(heading[rows[1]])) {
      return(table[rows, ])
    }
    block <- table[c(NA, rows), ]
    block$label <- c(heading[rows[1]], paste0("   ", table$label[rows]))
    block$unit <- block[["unit"]][2]
    block$is_heading <- c(TRUE, logical(length(rows)))
    block
  }))
}

count_column <- function(events, n, arm) {
  if (!all(is.na(n))) {
    header <- c(if (nzchar(arm)) fit_labels(arm, widest_arm), counts_title(events))
    list(header = paste(header, collapse = "\n"), text = counts_text(events, n), side = "left")
  }
}

# Such as "1.12 (0.98 to 1.27)", with the digits of results_table().
interval_texts <- function(table, is_ratio) {
  text <- if (is_ratio) ratio_text(table, 2) else estimate_text(table, interval_decimals(table, 2))
  ifelse(nzchar(text), text, "No estimate")
}
