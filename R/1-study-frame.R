# Turns a formula and data into complete, checked columns.
#
# `usage` shows the expected formula, and has as many parts as it. `subset` is
# an unevaluated expression. The result has `parts`, a data frame for the left
# side and each right-hand part; their `terms`; the `formula`; the row numbers
# of the data in `rows`; and the `na.action` of lm().
#
# `extras` are named one-sided formulas, such as strata, whose columns share the
# rows. They come back, under their names, at the end of `parts` and `terms`.
# Under `na.pass`, the parts numbered in `passable` keep their missing values.
# If the outcome is a bracket, `open_ends` has the `floor` and `cap` that close it.
# Dropped rows are counted by the values of the part numbered `arms`, if there is one. The left side then has
# outcomes. A row is dropped for them only if it lacks all, and with `keeps_gaps` not even then. If it is `timed`, it
# has a time and a status, and the frame has their `coding`.
read_frame <- function(formula, data, subset, na_action, usage, extras = list(), passable = NULL, open_ends = NULL,
                       arms = NULL, keeps_gaps = FALSE, timed = FALSE) {
  formula <- plain_formula(formula)
  sides <- split_formula(formula, usage, data)
  left <- if (isTRUE(arms == 2)) sides[[1]][[2]]
  if (!is.null(left)) sides[[1]] <- outcome_side(left, if (timed) follow_up_codes(left) else outcome_codes(left))
  extras <- Filter(Negate(is.null), tryCatch(extras, error = function(e) {
    abort(
      "Columns such as `cluster` and `strata` are named by a one-sided formula, as in `~id`: {conditionMessage(e)}",
      .class = "formula"
    )
  }))
  extra_sides <- Map(extra_side, extras, names(extras))
  envir <- environment(formula) %||% globalenv()
  data <- check_data(data)
  terms <- part_terms(sides, extra_sides, data)
  homes <- c(rep(list(envir), length(sides)), lapply(extras, environment))
  readers <- rep(list(basic_column), length(terms))
  readers[which(names(terms) %in% c("cluster", "blocks", "strata", "exact", "conditional"))] <- list(label_column)
  if (!is.null(open_ends)) readers[[1]] <- bracket_column
  if (timed) readers[[1]] <- follow_up_column
  parts <- Map(evaluate_terms, terms, list(data), homes, read = readers)
  terms <- lapply(parts, attr, "terms")
  n <- common_length(parts, data)
  terms <- Map(remember_inputs, terms, list(data), homes, n)
  if (timed) parts[[1]] <- split_follow_up(parts[[1]], left)
  coding <- attr(parts[[1]], "coding")
  rows <- subset_rows(subset, data, envir, n)
  if (!is.null(parts[["weights"]])) rows <- weighted_rows(parts$weights, rows)
  parts <- lapply(parts, take_rows, rows, n)
  if (!is.null(open_ends)) parts[[1]][[1]] <- close_brackets(parts[[1]][[1]], names(parts[[1]]), open_ends, rows)
  frame <- list(
    parts = parts, terms = terms, formula = detach_formula(expand_dots(formula, sides, terms[seq_along(sides)])),
    rows = rows, na.action = NULL, action = name_na_action(na_action), arms = arms, coding = coding
  )
  frame <- without_missing(frame, passable, keeps_gaps)
  for (part in frame$parts) Map(check_finite, part, names(part), list(frame$rows))
  warn_frame_slips(frame, data, homes)
  keep_watch()
  frame
}

# Of a lazy table, only the columns that are `wanted` are fetched.
check_data <- function(data, name = "data", wanted = NULL) {
  data <- fetch_columns(data, wanted, name)
  if (is_survey(data)) {
    abort(
      "A survey design works as `{name}` only in {called(functions_with('survey'))}. The other methods",
      "have no standard error for one.",
      .class = "unsupported"
    )
  }
  if (inherits(data, c("mids", "imputationList", "amelia"))) {
    abort(
      "`{name}` holds several imputed data sets, and is not a data frame. Fit each of them, as in",
      "`with(imputed, effect_aipw(y ~ d | x))`, and combine the fits with `mice::pool()`."
    )
  }
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data)) {
    abort("`{name}` must be a data frame, not {describe(data)}.{more}",
      more = if (is.character(data)) {
        " If that names a file, read it first."
      } else if (is.function(data)) {
        " Its name is that of a function, so the data may not have been loaded."
      } else {
        ""
      }
    )
  }
  if (!all(validEnc(as.character(names(data))))) names(data) <- repair_text(names(data))
  if (is.data.frame(data) && nrow(data) == 0) abort("`{name}` has no rows.", .class = "too_small")
  data
}

# The variables of one part, as a named list that carries its terms.
evaluate_terms <- function(terms, data, envir, source = "data", read = basic_column) {
  used <- intersect(all.vars(terms), names(data))
  twice <- intersect(used, names(data)[duplicated(names(data))])
  if (length(twice) > 0) {
    abort("`{source}` has more than one column named {ticked(twice)}. Rename the others.", .class = "column")
  }
  columns <- expression_columns(attr(terms, "variables"), data, envir)
  variables <- as.list(attr(terms, "variables"))[-1]
  variables <- lapply(variables, function(variable) {
    is_protected <- is.call(variable) && identical(variable[[1]], quote(I))
    if (is_protected) variable[[2]] else variable
  })
  names(variables) <- vapply(variables, deparse1, "")
  # Calls such as scale(x) are replayed on new data with the fitted constants.
  replay <- attr(terms, "replay") %||% variables
  values <- Map(evaluate_variable, replay, names(variables),
    MoreArgs = list(columns = columns, data = data, envir = envir, source = source)
  )
  if (is.null(attr(terms, "replay"))) {
    attr(terms, "replay") <- replay <- Map(fixed_call, replay, values, list(columns), list(envir))
  }
  attr(terms, "moving") <- moving_terms(replay, values, columns, envir, attr(terms, "moving"))
  structure(Map(read, values, names(variables)), terms = terms)
}

evaluate_variable <- function(variable, name, columns, data, envir, source) {
  value <- tryCatch(eval(variable, columns, envir), error = identity)
  if (inherits(value, "error") || is.function(value)) {
    # The survival package may not be attached.
    if (is_call_to(variable, "Surv") && !exists("Surv", envir)) refuse_censored(name)
    check_present(variable, data, envir, source)
    abort("`{name}` could not be computed: {conditionMessage(value)}", .class = "formula")
  }
  value
}

common_length <- function(parts, data) {
  sizes <- unlist(lapply(unname(parts), vapply, NROW, 0L))
  n <- if (is.data.frame(data)) nrow(data) else sizes[[1]]
  odd <- which(sizes != n)[1]
  if (!is.na(odd)) {
    abort("`{names(sizes)[odd]}` has {sizes[[odd]]} value{?s}, but there are {n} rows.", .class = "formula")
  }
  n
}

subset_rows <- function(subset, data, envir, n) {
  warn_subset_codes(subset, data)
  chosen <- tryCatch(evaluate_among(subset, data, envir), error = function(e) {
    abort("`subset` could not be computed: {failure_cause(e, subset, data, envir)}")
  })
  if (is.null(chosen)) {
    return(seq_len(n))
  }
  index <- if (is.character(chosen)) match(chosen, row.names(data)) else chosen
  if (is.logical(chosen) && length(chosen) == n) {
    if (anyNA(chosen)) {
      inform("Dropped {sum(is.na(chosen))} row{?s} for which `subset` is missing.")
    }
    index <- which(chosen)
  }
  if (!is.numeric(index) || anyNA(index) || any(abs(index) > n) || length(unique(sign(index))) > 1) {
    abort("`subset` must be {n} logical values, such as `flag == 1`, or rows of the data, not {describe(chosen)}.")
  }
  rows <- seq_len(n)[index]
  if (length(rows) == 0) abort("`subset` leaves no rows.", .class = "too_small")
  rows
}

is_survey <- function(data) inherits(data, c("survey.design", "svyrep.design"))
