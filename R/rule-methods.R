# A rule as sentences, and as a picture.

# For each column: its `levels`, its `values` if it is a number with two, and whether it holds `dates`.
column_kinds <- function(columns, terms) {
  units <- attr(terms, "inputs")
  Map(function(x, name) {
    list(
      levels = levels(x), values = if (!is.factor(x) && length(unique(stats::na.omit(x))) == 2) range(x, na.rm = TRUE),
      unit = if (name %in% names(units)) units[[name]] else "plain values"
    )
  }, columns, names(columns))
}

# What is known of each column on the way to a leaf, after a node's question gets this answer: the `levels` that are
# left, or the `low` and `high` ends and whether `gaps` are.
with_answer <- function(known, node, is_yes, kinds) {
  own <- known[[node$name]] %||% list(levels = kinds[[node$name]]$levels, low = -Inf, high = Inf, gaps = TRUE)
  if (!is.null(node[["levels"]])) {
    own$levels <- own$levels[own$levels %in% node$levels == is_yes]
  } else {
    if (is_yes) own$high <- min(own$high, node$cut) else own$low <- max(own$low, node$cut)
    own$gaps <- own$gaps && isTRUE(node$gaps == is_yes)
  }
  replace(known, node$name, list(own))
}

known_label <- function(known, name, kind) {
  if (!is.null(kind$levels)) {
    others <- setdiff(kind$levels, known$levels)
    is_short <- length(others) < length(known$levels) && length(known$levels) > 3
    labels <- if (is_short) others else known$levels
    return(paste(name, if (is_short) "is not" else "is", in_words(labels, "or")))
  }
  show <- function(x) {
    switch(kind$unit,
      dates = format(as.Date(floor(x), "1970-01-01")), `date-times` = format(.POSIXct(x, "UTC"), usetz = TRUE),
      paste0(
        format(x, digits = 15, big.mark = if (abs(x) >= 1e4) "," else "", scientific = FALSE),
        if (kind$unit != "plain values") paste0(" ", kind$unit)
      )
    )
  }
  range <- if (known$low >= known$high) {
    NULL
  } else if (is.infinite(known$low) && is.infinite(known$high)) {
    "known"
  } else if (!is.null(kind$values)) {
    show(kind$values[kind$values > known$low & kind$values <= known$high][1])
  } else {
    c(
      if (is.finite(known$low)) paste("above", show(known$low)),
      if (is.finite(known$high)) paste("at most", show(known$high))
    )
  }
  alternatives <- c(if (length(range) > 0) paste(range, collapse = " but "), if (known$gaps) "missing")
  paste(name, "is", paste(alternatives, collapse = " or "))
}

in_words <- function(labels, word) {
  if (length(labels) < 2) labels else paste(toString(utils::head(labels, -1)), word, utils::tail(labels, 1))
}

rule_leaves <- function(rule, node = rule$tree, known = list()) {
  if (is.null(node[["name"]])) {
    condition <- paste(unlist(Map(known_label, known, names(known), rule$kinds[names(known)])), collapse = ", and ")
    return(data.frame(condition = condition, arm = rule$arms[node$arm], share = node$share))
  }
  rbind(
    rule_leaves(rule, node$yes, with_answer(known, node, TRUE, rule$kinds)),
    rule_leaves(rule, node$no, with_answer(known, node, FALSE, rule$kinds))
  )
}

action_labels <- function(rule) {
  if (length(rule$arms) == 2) c("Do not treat", "Treat") else paste0("Give ", rule$treatment$name, " = ", rule$arms)
}

#' @export
print.semicausal_rule <- function(x, digits = 4, ...) {
  cat(x$method, "\n", sep = "")
  print_fields(x$heading)
  leaves <- x$leaves
  actions <- action_labels(x)[match(leaves$arm, x$arms)]
  sentences <- if (nrow(leaves) == 1) {
    paste0(
      actions, if (length(x$arms) > 2) " to everybody." else if (leaves$arm == x$arms[1]) " anybody." else " everybody."
    )
  } else {
    paste0(actions, " if ", leaves$condition, " (", signif(100 * leaves$share, 2), "%).")
  }
  cat("\n", paste0(strwrap(sentences, indent = 2, exdent = 4), "\n"), "\n", sep = "")
  cat("Gain per person, out of sample", if ("Cost" %in% names(x$heading)) " and net of the cost", ":\n", sep = "")
  print_estimates(estimate_table(x, x$level), digits, own_units = TRUE)
  cat("\n", paste0(strwrap(rule_verdict(x)), "\n"), sep = "")
  print_concerns(x)
  invisible(x)
}

rule_verdict <- function(rule) {
  blanket <- c(
    "nobody",
    if (length(rule$arms) == 2) "everybody" else paste0("everybody with ", rule$treatment$name, " = ", rule$arms[-1])
  )
  if (rule$is_better) {
    return(paste0("The rule beats treating ", in_words(blanket, "and"), "."))
  }
  paste0(
    "No rule of this depth is shown to beat treating ", blanket[which.min(coef(rule))], ".",
    if (nrow(rule$leaves) > 1) " The tree above may be noise."
  )
}

#' @rdname treatment_rule
#' @export
plot.semicausal_rule <- function(x, ...) plot_result(x, ...)

#' @export
as_figure.semicausal_rule <- function(x, ...) { # nolint: object_name_linter.
  nodes <- tree_boxes(x)
  below <- nodes[!is.na(nodes$parent_x), ]
  # The text shrinks until the widest box fits its column, or its two if it is a question.
  characters <- vapply(strsplit(nodes$label, "\n"), function(lines) max(nchar(lines)), 0)
  widest <- max(characters / ifelse(is.na(nodes$arm), 1.9, 1))
  boxes <- function(x, y, text, ...) text_layer(x, y, text, "boxes", room = 0.95, widest = widest, size = 1.1, ...)
  layers <- c(
    list(
      interval_layer(below$parent_x, below$y + 1, below$x, below$y, 1, col = "grey40"),
      boxes((below$parent_x + below$x) / 2, below$y + 0.5, below$answer, pad = 0.3)
    ),
    lapply(split(nodes, paste(nodes$arm)), function(own) {
      boxes(own$x, own$y, own$label, series = own$arm[1], shaded = !is.na(own$arm[1]), framed = TRUE)
    })
  )
  panel <- new_panel(
    layers, new_axis(limits = c(0.5, nrow(x$leaves) + 0.5), shown = FALSE),
    new_axis(limits = c(min(nodes$y) - 0.4, 0.4), shown = FALSE)
  )
  colours <- c("grey30", new_series(x$arms[-1])$col)
  new_figure(list(panel), new_series(action_labels(x), colours, lty = 1, lwd = 1, listed = FALSE), list(...))
}

# A row for each node, with its place and `label`. Its leaves take the columns after the first `used`.
tree_boxes <- function(rule, node = rule$tree, y = 0, used = 0) {
  if (is.null(node[["name"]])) {
    label <- paste0(action_labels(rule)[node$arm], "\n", signif(100 * node$share, 2), "%")
    return(data.frame(x = used + 1, y, label, arm = node$arm, parent_x = NA, answer = NA))
  }
  yes <- tree_boxes(rule, node$yes, y - 1, used)
  no <- tree_boxes(rule, node$no, y - 1, used + sum(!is.na(yes$arm)))
  x <- (yes$x[1] + no$x[1]) / 2
  yes[1, c("parent_x", "answer")] <- list(x, "yes")
  no[1, c("parent_x", "answer")] <- list(x, "no")
  question <- known_label(with_answer(list(), node, TRUE, rule$kinds)[[1]], node$name, rule$kinds[[node$name]])
  rbind(
    data.frame(x, y, label = paste(strwrap(question, 30), collapse = "\n"), arm = NA, parent_x = NA, answer = NA),
    yes, no
  )
}
