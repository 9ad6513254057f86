# A study with an instrument. Its arms are the instrument's, since that is what was assigned: clusters, blocks, folds
# and propensity scores all concern it. The arm of the treatment that each row has `taken` is a further response.

instrument_usage <- "outcome ~ treatment | covariates | instrument"

# With fewer rows or units, those that take a treatment in one arm share their regressions with those in the other.
fewest_cell_rows <- 10
fewest_cell_units <- 5

has_instrument <- function(study) !is.null(study[["taken"]])

# The `formula` with the instrument in the treatment's place, and the treatment as the one-sided formula `uptake`.
swap_instrument <- function(formula, data) {
  sides <- split_formula(formula, instrument_usage, data)
  envir <- environment(formula) %||% globalenv()
  list(
    formula = stats::as.formula(call("~", sides[[1]][[2]], call("|", sides[[4]], sides[[3]])), envir),
    uptake = stats::as.formula(call("~", sides[[2]]), envir)
  )
}

check_instrument <- function(frame) {
  part <- frame$parts[[2]]
  values <- if (length(part) == 1 && !is.matrix(part[[1]])) unique(part[[1]])
  if (length(part) > 0 && length(values) != 1 && length(values) != 2) {
    abort(
      "The instrument must be one column with two values, but {found}. For several instruments or many values, use",
      "`effect_policy()`. Or else compare two groups, as in `I({names(part)[1]} > 0)`.",
      found = if (is.null(values)) {
        paste("the formula's third part has", ticked(names(split_matrices(part))))
      } else {
        paste0("`", names(part), "` has ", with_commas(length(values)))
      },
      .class = c("treatment", "unsupported")
    )
  }
  check_distinct_roles(lapply(frame[c("parts", "terms")], function(own) c(own["uptake"], own[3])), 1)
}

# The results of read_treatment() for the `instrument` and for the `treatment`. An instrument's values have no natural
# order unless they are 0 and 1 or a factor's, so the offer is then the one with more take-up.
read_uptake <- function(frame, treated, control, offered) {
  treatment <- read_treatment(frame$parts$uptake, treated, control = control, role = "treatment with an instrument")
  part <- frame$parts[[2]]
  column <- as.vector(single_column(part, "instrument"))
  if (is.null(offered) && !is.factor(part[[1]]) && !(is.numeric(column) && all(column %in% 0:1))) {
    values <- sort(unique(column), method = "radix")
    shares <- tapply(treatment$treated, match(column, values), mean)
    if (!is.logical(column)) offered <- values[which.max(shares)]
  }
  list(instrument = read_treatment(part, offered, role = "instrument", argument = "offered"), treatment = treatment)
}

# The study with what its rows have `taken`, that treatment's labels and `cells` in `uptake`, and the user's formula.
with_uptake <- function(study, treatment, code) {
  study$formula[[3]] <- join_calls("|", list(code, study$formula[[3]][[3]], study$formula[[3]][[2]]))
  study$taken <- treatment$arm
  study$uptake <- c(treatment$labels, list(cells = uptake_cells(study)))
  # A second warning would advise a model that cannot help.
  if (warn_lost_kinds(study)) study$enrolled <- NULL
  study
}

# The study or fit with the treatment's arms in place of the instrument's.
as_taken <- function(study) {
  if (has_instrument(study)) {
    labels <- study$uptake[names(study$uptake) != "cells"]
    study[c("arm", "treated", "treatment")] <- list(study$taken, as.integer(study$taken) > 1L, labels)
  }
  study
}

# The four combinations of the instrument's `arm` and the treatment `taken`, of which the first changes fastest.
uptake_kinds <- function(arm, taken) as.integer(arm) + 2L * (as.integer(taken) - 1L)

# Trials often do not follow those who refuse. Nobody else can stand for them, whether their rows are kept or dropped.
warn_lost_kinds <- function(study) {
  enrolled <- study[["enrolled"]]
  stays <- if (is.null(enrolled)) !is.na(study$y) else !is.na(enrolled$place)
  kind <- if (is.null(enrolled)) uptake_kinds(study$arm, study$taken) else uptake_kinds(enrolled$arm, enrolled$taken)
  counts <- cbind(tabulate(kind, 4), tabulate(kind[stays], 4))
  in_arm <- counts[, 1] + counts[c(3, 4, 1, 2), 1]
  lost <- which(counts[, 2] < pmin(fewest_cell_rows, counts[, 1] / 3) & counts[, 1] >= pmax(5, in_arm / 50))
  for (k in lost) {
    warn(
      "Attrition: `{study$outcome}` is observed in only {counts[k, 2]} of the {counts[k, 1]} rows with",
      "{arm_labels(study)[2 - k %% 2]} and {arm_labels(as_taken(study))[(k + 1) %/% 2]}, so the estimate and its",
      "interval cannot be trusted. The arms of an instrument are comparable only if takers and refusers are both",
      "followed up.",
      .class = "attrition"
    )
  }
  length(lost) > 0
}

# The number of the regression that serves each arm of the instrument (in rows) and of the treatment (in columns).
uptake_cells <- function(study) {
  rows <- which(!is.na(study$y))
  cell <- factor(uptake_kinds(study$arm, study$taken), 1:4)[rows]
  id <- (if (!isTRUE(study$clusters$split)) study$clusters$id) %||% seq_along(study$rows)
  units <- lengths(lapply(split(id[rows], cell), unique))
  is_small <- matrix(tabulate(cell, 4) < fewest_cell_rows | units < fewest_cell_units, 2)
  numbers <- matrix(1:4, 2)
  for (d in which(colSums(is_small) > 0)) numbers[2, d] <- numbers[1, d]
  matrix(cluster_numbers(numbers), 2)
}

# The groups of rows that each have their own mean in a regression of the outcome.
outcome_cells <- function(study) {
  if (!has_instrument(study)) {
    return(study$arm)
  }
  cells <- study$uptake$cells
  own <- cells[cbind(as.integer(study$arm), as.integer(study$taken))]
  structure(own, levels = as.character(seq_len(max(cells))), class = "factor")
}

# The arm of the treatment that each of those cells has taken.
cell_arms <- function(study) {
  cells <- study[["uptake"]]$cells
  if (is.null(cells)) seq_len(nlevels(study$arm)) else col(cells)[match(seq_len(max(cells)), cells)]
}

population_label <- function(fit) (if (has_instrument(fit)) complier_names else population_names)[[fit$estimand]]

complier_names <- c(
  ATE = "the compliers", ATT = "the treated compliers", ATC = "the untreated compliers",
  ATO = "the compliers of the overlap population"
)
