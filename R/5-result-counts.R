# The raw counts that tables and forest plots show beside an estimate.

# For each cell of arm_cells(), the `n` rows that have the outcome, and their `events`. These are NA unless the outcome
# is 0 or 1, or a time to an event. Neither weights nor trimming enter.
cell_counts <- function(fit, by = NULL) {
  arm <- fit_arm(as_taken(fit))
  size <- by$size %||% 1L
  cell <- (by$group %||% 1L) + size * (as.integer(arm) - 1L)
  count <- function(rows) tabulate(cell[rows], size * nlevels(arm))
  do.call(rbind, lapply(study_responses(fit), function(response) {
    events <- had_event(fit, response)
    data.frame(n = count(response$observed), events = if (is.null(events)) NA else count(events & response$observed))
  }))
}

had_event <- function(fit, response) {
  if (!is.null(fit[["times"]])) {
    return(response$at_ends[, 1 + (fit$measure == "risk")])
  }
  if (is.null(fit[["probs"]]) && response$is_binary && all(response$ends %in% 0:1)) response$values == 1
}

# A row for each of the `terms` of arm_terms(): its `subgroup` in words, and the counts of its arm and of the control.
term_counts <- function(fit, by, terms) {
  counts <- cell_counts(fit, by)
  data.frame(
    subgroup = by[["titles"]][match(terms$group, by$labels)] %||% NA_character_, counts[terms$first, ],
    control_n = counts$n[terms$second], control_events = counts$events[terms$second], row.names = NULL
  )
}

# The same for a result of arm_means() or compare_arms(). One that version 0.2.0 saved has no counts.
saved_counts <- function(x) {
  x[["counts"]] %||% data.frame(
    subgroup = if (is.null(x$terms[["group"]])) NA_character_ else paste(x$by, "=", x$terms$group),
    n = rep(NA_integer_, nrow(x$terms)), events = NA_integer_, control_n = NA_integer_, control_events = NA_integer_
  )
}
