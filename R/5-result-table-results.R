#' The table of results
#'
#' Gives what a paper reports of one fit or several: each arm's size and events, its adjusted risk or mean, and the
#' difference, the ratio and the number needed to treat, with their intervals. Each fit has a column. A fit with several
#' outcomes, times or quantiles has a block of rows for each.
#'
#' The difference, its interval and its p-value are the fit's own. The adjusted means and the ratio are those of
#' [arm_means()] and [compare_arms()], and a row is left out where these do not apply. A ratio needs an outcome that is
#' never negative. Sizes and events are plain counts of the fit's rows that have the outcome, before any weighting,
#' matching or trimming. For a time to an event, they count the events by that time. After [effect_late()], the arms are
#' the treatments that were taken, and the adjusted means are those of the compliers.
#'
#' The number needed to treat is one over the risk difference. Only you know whether the event is good, so the table
#' says whether treating that many gives one event more or one fewer. If the difference's interval holds zero, no number
#' is too large, and the treatment may also work the other way (Altman 1998). A weak instrument can give a
#' difference of over 100 points, which has no such number.
#'
#' Other results, such as subgroups, policy effects and bounds, have a row for each of their terms. A last row names
#' anything that a fit warned of.
#'
#' @param ... Results of the `effect_*()` functions, of [compare_arms()] or of [arm_means()]; or one list of them. Their
#'   names head the columns.
#' @param level The confidence level of all the intervals. The default is that of the first fit.
#' @param digits The significant digits to which the margin of error is shown.
#' @return A data frame of text, which prints, and goes into `knitr::kable()`: see [semicausal_text_table].
#'
#'   `tidy()` gives its figures, with the columns `fit`, `outcome`, `measure`, `arm`, `estimate`, `conf.low`,
#'   `conf.high` and `p.value`. The measures are `"n"`, `"events"`, `"mean"`, `"difference"`, `"ratio"` and `"nnt"`, and
#'   risks are shares there. Other results have `"term"` and `"bounds"`, with the term's name in `arm`.
#' @references Altman, D. G. (1998). Confidence intervals for the number needed to treat. *BMJ*, 317, 1309-1312.
#' @seealso [baseline_table()], [plot_effects()], `vignette("study")`
#' @examples
#' rhc <- study_data("rhc")
#' adjusted <- effect_weight(death ~ rhc | sex + primary + age, rhc, inference = "asymptotic")
#' results_table(adjusted)
#' results_table(Everyone = adjusted, Treated = update(adjusted, estimand = "ATT"))
#' @export
results_table <- function(..., level = NULL, digits = 2) {
  fits <- labelled_results(list(...), substitute(list(...)))
  level <- check_level(level %||% fits[[1]][["level"]] %||% 0.95)
  digits <- check_count(digits, 1, 10)
  blocks <- lapply(fits, result_blocks, level)
  # Fits of one outcome each share their rows, unless one has risks and another means.
  is_stacked <- any(lengths(blocks) > 1) || length(unique(unlist(lapply(blocks, function(own) own[[1]]$kind)))) > 1
  lines <- lapply(seq_along(fits), function(k) {
    own <- lapply(blocks[[k]], function(block) {
      cbind(block = if (is_stacked) block$title else "", block_lines(block, fits[[k]], digits))
    })
    about <- about_lines(fits[[k]], if (!is_stacked) blocks[[k]][[1]]$title)
    cbind(fit = k, do.call(rbind, c(unname(own), list(cbind(block = "", about)))))
  })
  figures <- do.call(rbind, unname(Map(function(label, own) {
    do.call(rbind, lapply(unname(own), function(block) cbind(fit = label, outcome = block$title, block$figures)))
  }, names(fits), blocks)))
  heads <- if (length(fits) == 1 && !attr(fits, "are_named")) "Estimate" else names(fits)
  columns <- merge_lines(do.call(rbind, lines), heads, is_stacked, level)
  new_text_table(columns, 1 + is_stacked, figures, concern_notes(fits))
}

# The `results` of the dots, or of one list in them, named as the user did, or else by their `code` or their method.
labelled_results <- function(results, code) {
  written <- vapply(as.list(code)[-1], function(own) if (is.name(own)) as.character(own) else "", "")
  if (length(results) == 1 && is.list(results[[1]]) && !is.object(results[[1]])) {
    results <- results[[1]]
    written <- character(length(results))
  }
  if (length(results) == 0) abort("Give at least one fit.")
  for (k in seq_along(results)) {
    name <- c(names(results)[k], "")[1]
    check_fit(results[[k]], c("semicausal_fit", "semicausal_arms"), name = if (nzchar(name)) name else "...")
  }
  given <- names(results) %||% character(length(results))
  labels <- ifelse(nzchar(given), given, ifelse(nzchar(written), written, vapply(results, `[[`, "", "method")))
  structure(results, names = labels, are_named = any(nzchar(given)))
}

# The columns of the table: the labels, and then one for each fit, with these `heads`.
merge_lines <- function(lines, heads, is_stacked, level) {
  section <- ifelse(lines$rank < match("n", line_ranks), -Inf, ifelse(
    lines$rank > match("p", line_ranks), Inf, match(lines$block, lines$block)
  ))
  lines <- lines[order(section, lines$rank), ]
  keys <- paste(lines$block, lines$label, sep = "\r")
  firsts <- !duplicated(keys)
  interval <- ifelse(keys %in% keys[lines$has_interval], paste0(" (", level_label(level, "CI"), ")"), "")
  columns <- lapply(seq_along(heads), function(k) {
    own <- lines$fit == k
    text <- lines$text[own][match(keys[firsts], keys[own])]
    replace(text, is.na(text), "")
  })
  c(
    if (is_stacked) list(Outcome = without_repeats(lines$block[firsts])),
    list(Measure = paste0(lines$label, interval)[firsts]), stats::setNames(columns, heads)
  )
}

concern_notes <- function(fits) {
  as.character(unlist(Map(function(fit, label) {
    paste0(if (length(fits) > 1) paste0(label, ": ") else "", fit[["concerns"]], recycle0 = TRUE)
  }, fits, names(fits))))
}
