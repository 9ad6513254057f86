# Slips that leave the data valid and the answer wrong. Each check is cheap: it stops at the first sign of sound data,
# or looks at a few rows only. The files R/1-study-slips-*.R have the tests.

# For every function with a formula. `homes` are the environments of the frame's parts.
warn_frame_slips <- function(frame, data, homes) {
  roles <- names(frame$parts) %||% character(length(frame$parts))
  roles[c(1, frame$arms, which(roles == "uptake"))] <- "role"
  terms <- unlist(lapply(frame$terms, attr, "replay"), use.names = FALSE)
  variables <- lapply(terms, all.vars)
  users <- split(rep(seq_along(terms), lengths(variables)), as.character(unlist(variables)))
  seen <- character()
  for (k in which(!roles %in% c("weights", "counts", "propensity"))) {
    # A code would be lost in log(income), so these are the columns that the terms are computed from.
    for (name in setdiff(input_names(frame$terms[k]), seen)) {
      column <- frame$parts[[k]][[name]] %||% input_column(name, data, homes[[k]], frame$rows)
      if (!is_plain_column(column)) next
      warn_column_slips(column, name, roles[k], terms[users[[name]]])
      seen <- c(seen, name)
    }
  }
  if (is.data.frame(data)) {
    warn_stacked(frame, data)
    if (!any(c("weights", "counts") %in% roles)) warn_unused_counts(data, seen)
  }
}

# NULL for a column that could not be a term by itself.
input_column <- function(name, data, envir, rows) {
  column <- expression_columns(as.name(name), data, envir)[[name]]
  tryCatch(take_rows(list(basic_column(column, name)), rows, NROW(column))[[1]], semicausal_error = function(e) NULL)
}

# The functions that make a category of each value.
category_calls <- c("factor", "as.factor", "ordered", "as.ordered", "as.character", "relevel", "droplevels")

# `terms` are those that use the column. A covariate that enters only as categories may have one for a missing value.
warn_column_slips <- function(column, name, role = "", terms = list(as.name(name))) {
  if (is.character(column) || is.factor(column)) {
    labels <- warn_similar_labels(column, name)
    if (nzchar(role) && "" %in% labels) warn_missing_code(column, name, codes = "")
    # The levels of a treatment may be numbers.
    numbers <- if (role == "role" && length(labels) <= most_arms) suppressWarnings(as.numeric(labels))
    if (length(numbers) > 0 && !anyNA(numbers)) warn_missing_code(numbers[match(column, labels)], name)
  } else if (is.numeric(column) && role %in% c("cluster", "blocks")) {
    warn_missing_code(column, name, codes = missing_codes(ifelse(column < 0, column, seq_along(column) %% 2)))
  } else if (is.numeric(column)) {
    is_categorical <- all(vapply(terms, is_call_to, NA, category_calls)) || is.factor(apply_labels(column))
    if (role == "role" || !is_categorical) warn_missing_code(column, name, terms)
  }
}

# For the estimators of effects. `weights` is that part of the frame, if the user gave one.
warn_study_slips <- function(study, weights, data) {
  if (!is.null(weights)) warn_counts(study, weights, data)
  for (k in seq_along(study$outcome)) {
    own <- observed_study(study, k)
    if (is.null(own[["status"]])) warn_event_codes(own$y, own$outcome)
    warn_disguised_outcome(own)
    if (k == 1) warn_numbered_centres(own)
  }
}

warn_event_codes <- function(y, name) {
  if (all(known_range(y) == 1:2) && is_two_valued(y)) {
    warn(
      "`{name}` is coded 1 and 2, so its means are not risks, and their ratio is no risk ratio. Which value is the",
      "event? Write `{name} == 2` or `{name} == 1` in the formula.",
      .class = "column"
    )
  }
}

warn_missing_code <- function(x, name, terms = NULL, codes = missing_codes(x)) {
  if (length(codes) > 0 && !sets_apart(terms, x, codes)) {
    warn(
      "`{name}` is {listing(shown, between = ' or ')} in {sum(x %in% codes)} row{?s}, which looks like a code for a",
      "missing value. It was taken as a real value. If it is a code, replace it with `NA`.",
      shown = if (is.character(codes)) "empty" else format(codes, scientific = FALSE, trim = TRUE), .class = "column"
    )
  }
}

# Gives the labels in use.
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
  labels[used]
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
  for (name in study$clusters$numbered) {
    x <- study$covariates[[name]]
    if (is.numeric(x) && varies_by_value(study$treated, x) && varies_by_value(study$y, x)) {
      warn(
        "`{name}` is a number, so it is adjusted for only as a trend, but its values differ beyond that in both the",
        "treatment and the outcome. To adjust for each one, write `factor({name})`.",
        .class = "column"
      )
    }
  }
}

warn_counts <- function(study, weights, data) {
  counts <- weights[[1]]
  own <- c(lapply(study_responses(study), `[[`, "values"), list(study$arm), split_matrices(study$covariates))
  is_continuous <- function(x) length(unique(x)) > length(x) / 2
  if (max(counts) < 2 || any(abs(counts - round(counts)) > 1e-9 * counts) || !is.null(Find(is_continuous, own))) {
    return(invisible())
  }
  others <- if (is.data.frame(data)) lapply(Filter(is_plain_column, as.list(data)), `[`, study$rows)
  is_count <- vapply(others, function(x) is.numeric(x) && isTRUE(all(abs(as.double(x) - counts) < 1e-6)), NA)
  if (is_table(own) || !all(is_count) && is_table(others[!is_count])) {
    warn(
      "`{name}` seems to hold counts, but `weights` are sampling weights, so the interval is that of",
      "{with_commas(length(counts))} units and not of {with_commas(round(sum(counts)))}. {repeat_rows(name)},",
      "and leave out `weights`.",
      name = c(names(which(is_count)), names(weights))[1], .class = c("counts", "column")
    )
  }
}

repeat_rows <- function(name) {
  paste0("For counts, repeat each row, as in `data[rep(seq_len(nrow(data)), data$", name, "), ]`")
}

# table() and count() give these names to the counts of a table.
warn_unused_counts <- function(data, used) {
  name <- setdiff(intersect(c("Freq", "freq", "n", "N", "count"), names(data)), used)[1]
  counts <- if (!is.na(name)) data[[name]]
  is_count <- is.numeric(counts) && isTRUE(max(counts) > 1 && all(counts == round(counts)))
  if (is_count && length(data) > 2 && is_table(Filter(is_plain_column, as.list(data)[names(data) != name]))) {
    warn(
      "The data seem to be a table with the counts `{name}`, but each of its rows is taken as one unit.",
      "{repeat_rows(name)}. `effect_bounds()` also takes `counts = {name}`.",
      .class = c("counts", "column")
    )
  }
}

warn_stacked <- function(frame, data) {
  numbered <- numbered_imputations(data, frame$rows)
  found <- numbered %||%
    if (is.null(frame$parts[["cluster"]])) repeating_imputations(data, input_names(frame$terms), frame$rows)
  if (!is.null(found)) {
    warn(
      "The data seem to be {found$count} {kind} in one data frame, {found$sign}, so each unit counts",
      "{found$count} times and the interval is too narrow. Fit each imputation, as in",
      "`with(imputed, effect_aipw(y ~ d | x))`, and combine the fits with `mice::pool()`.{or}",
      kind = if (is.null(numbered)) "imputations or waves" else "imputations",
      or = if (is.null(numbered)) " For waves, name the unit in `cluster`." else "",
      .class = c("imputations", "repeated_rows")
    )
  }
}

# `means` are what `source` predicts for `y`, within each `fold` by a fit to the others. `id` numbers dependent rows.
warn_backwards <- function(means, y, source, target, fold = 1L, id = NULL, weights = NULL) {
  if (runs_backwards(means, y, rep_len(fold, length(y)), id %||% seq_along(y), weights %||% rep(1, length(y)))) {
    warn(
      "The predictions of {source} run backwards: they are low where `{target}` {state}. {remedy}",
      state = if (all(y %in% 0:1)) "occurs" else "is high",
      remedy = if (all(y %in% 0:1)) "They may be the chances of the other class or arm." else "Check their sign.",
      .class = c("backwards", "misfit")
    )
  }
}

# `side` is the left side of a formula, and `columns` are its outcomes.
warn_failures <- function(side, columns) {
  codes <- unname(outcome_codes(side))
  is_rest <- length(codes) == 2 && is_call_to(codes[[2]], "-") && identical(as.list(codes[[2]])[-(1:2)], codes[1])
  if (is_rest && all(vapply(columns, function(y) all(y >= 0 & y == round(y), na.rm = TRUE), NA))) {
    warn(
      "`{deparse1(side)}` is taken as two outcomes, and not as the successes and failures that it is in `glm()`.",
      "For a proportion, divide the successes by the trials.",
      .class = "formula"
    )
  }
}
