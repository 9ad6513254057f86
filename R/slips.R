# Slips that leave the data valid and the answer wrong. Each check is cheap: it stops at the first sign of sound data,
# or looks at a few rows only. The files slips-*.R have the tests.

# For every function with a formula.
warn_frame_slips <- function(frame, data) {
  roles <- names(frame$parts) %||% character(length(frame$parts))
  # A formula that names a code has dealt with it.
  named <- unlist(lapply(unlist(lapply(frame$terms, attr, "replay")), constants_in, is.numeric))
  columns <- do.call(c, unname(lapply(frame$parts[!roles %in% c("weights", "counts", "propensity")], as.list)))
  identifiers <- unlist(lapply(frame$parts[roles %in% c("cluster", "blocks")], names))
  for (name in unique(names(columns))) {
    column <- columns[[name]]
    if (is.character(column) || is.factor(column)) {
      warn_similar_labels(column, name)
    } else if (is.numeric(column) && !is.matrix(column)) {
      warn_missing_code(if (name %in% identifiers) pmin(column, 8) else column, name, named)
    }
  }
  if (is.data.frame(data)) warn_stacked(frame, data)
}

# For the estimators of effects. `weights` is that part of the frame, if the user gave one.
warn_study_slips <- function(study, weights, data) {
  if (!is.null(weights)) warn_counts(study, weights, data)
  if (!is.null(study[["y"]])) {
    warn_event_codes(study$y, study$outcome)
    warn_disguised_outcome(study)
    warn_numbered_centres(study)
  }
}

warn_event_codes <- function(y, name) {
  if (min(y) == 1 && max(y) == 2 && is_two_valued(y)) {
    warn(
      "`{name}` is coded 1 and 2, so its means are not risks, and their ratio is no risk ratio. Which value is the",
      "event? Write `{name} == 2` or `{name} == 1` in the formula.",
      .class = "column"
    )
  }
}

warn_missing_code <- function(x, name, named = NULL) {
  codes <- missing_codes(x)
  if (length(codes) > 0 && !all(abs(codes) %in% named)) {
    warn(
      "`{name}` is {listing(format(codes, scientific = FALSE, trim = TRUE), between = ' or ')} in {sum(x %in% codes)}",
      "row{?s}, which looks like a code for a missing value. It was taken as a real value. If it is a code, replace it",
      "with `NA`.",
      .class = "column"
    )
  }
}

warn_similar_labels <- function(column, name) {
  labels <- if (is.factor(column)) levels(column) else unique(as.vector(column))
  counts <- tabulate(if (is.factor(column)) column else match(column, labels), length(labels))
  used <- counts > 0 & !is.na(labels) & validEnc(labels)
  found <- similar_labels(labels[used], counts[used])
  if (!is.null(found)) {
    warn(
      "`{name}` has labels that differ only by {found$by} ({quoted(found$labels)}).",
      "They are kept as separate categories.",
      .class = "column"
    )
  }
}

warn_disguised_outcome <- function(study) {
  names <- disguised_outcome(study)
  if (length(names) > 0) {
    warn(
      "{ticked(names)} {cli::qty(length(names))}{?is/are} the outcome `{study$outcome}` in disguise, so adjusting for",
      "{cli::qty(length(names))}{?it/them} hides the effect. One determines the other, as when a column is",
      "computed from the outcome, or numbers the rows of data sorted by it.",
      "Leave out what was not fixed before the treatment.",
      .class = "column"
    )
  }
}

warn_numbered_centres <- function(study) {
  name <- study$clusters$name
  x <- if (isTRUE(study$clusters$split)) study$covariates[[name]]
  if (is.numeric(x) && !is.matrix(x) && varies_by_value(study$treated, x) && varies_by_value(study$y, x)) {
    warn(
      "`{name}` is a number, so it is adjusted for only as a trend, but its values differ beyond that in both the",
      "treatment and the outcome. To adjust for each one, write `factor({name})`.",
      .class = "column"
    )
  }
}

warn_counts <- function(study, weights, data) {
  counts <- weights[[1]]
  if (max(counts) < 2 || any(counts != round(counts))) {
    return(invisible())
  }
  own <- c(if (!is.null(study[["y"]])) list(study$y), list(study$arm), split_matrices(study$covariates))
  others <- if (is.data.frame(data)) Filter(is_plain_column, as.list(data)[names(data) != names(weights)])
  if (is_table(own) || length(others) > 0 && is_table(lapply(others, `[`, study$rows))) {
    warn(
      "`{names(weights)}` seems to hold counts, but `weights` are sampling weights, so the interval is that of",
      "{with_commas(length(counts))} units and not of {with_commas(sum(counts))}. For counts, repeat each row, as in",
      "`data[rep(seq_len(nrow(data)), data${names(weights)}), ]`, and leave out `weights`.",
      .class = c("counts", "column")
    )
  }
}

warn_stacked <- function(frame, data) {
  found <- numbered_imputations(data, frame$rows) %||%
    if (is.null(frame$parts[["cluster"]])) repeating_imputations(data, input_names(frame$terms), frame$rows)
  if (!is.null(found)) {
    warn(
      "The data seem to be {found$count} imputations in one data frame, {found$sign}, so each unit counts",
      "{found$count} times and the interval is too narrow. Fit each imputation, as in",
      "`with(imputed, effect_aipw(y ~ d | x))`, and combine the fits with `mice::pool()`.",
      .class = c("imputations", "repeated_rows")
    )
  }
}

# `means` are what `source` predicts for `y`, within each `fold` by a fit to the others. `id` numbers dependent rows.
warn_backwards <- function(means, y, source, target, fold = 1L, id = NULL) {
  if (runs_backwards(means, y, rep_len(fold, length(y)), id %||% seq_along(y))) {
    warn(
      "The predictions of {source} run backwards: they are low where `{target}` {state}. {remedy}",
      state = if (all(y %in% 0:1)) "occurs" else "is high",
      remedy = if (all(y %in% 0:1)) "They may be the chances of the other class or arm." else "Check their sign.",
      .class = c("backwards", "misfit")
    )
  }
}
