# A response that is a time to an event, and the status that says what ended each row's follow-up.

is_surv_call <- function(side) is_call_to(side, "Surv") || is.call(side) && identical(side[[1]], quote(survival::Surv))

# The code of the time and of the status, if the left side is `Surv()`. They are read here, so that labels, durations
# and several causes work, with or without the survival package.
follow_up_codes <- function(side) {
  if (!is_surv_call(side)) {
    return(list(side))
  }
  given <- tryCatch(as.list(match.call(function(time, time2, event, type) NULL, side))[-1], error = function(e) NULL)
  if (is.null(given[["time"]])) {
    abort("The outcome must have the form `Surv(time, status)`, not `{deparse1(side)}`.", .class = "formula")
  }
  codes <- unname(given[intersect(c("time", "time2", "event"), names(given))])
  type <- given[["type"]] %||% if (length(codes) == 3) "counting" else "right"
  check_censoring_type(if (length(codes) == 3 && type %in% c("right", "mstate")) "counting" else type, deparse1(side))
  if (identical(type, "mstate") && length(codes) == 2) codes[[2]] <- call("as.factor", codes[[2]])
  codes
}

duration_code <- function(side) if (is_surv_call(side)) follow_up_codes(side)[[1]] else bquote(unclass(.(side))[, 1])

check_censoring_type <- function(type, name) {
  if (!is.character(type) || type %in% c("right", "mright", "mstate")) {
    return(invisible())
  }
  abort(
    "`{name}` has {found}. Only right censoring works here, as in `Surv(time, status)`, with everyone followed from",
    "the time of treatment.{or}",
    found = if (grepl("counting", type)) "delayed entry or several spells" else "interval or left censoring",
    or = if (grepl("counting", type)) " If treatment began at entry, give the time since then." else "",
    .class = "unsupported"
  )
}

follow_up_column <- function(column, name) {
  if (inherits(column, c("Date", "POSIXt"))) {
    abort("`{name}` is a date. Give the time since treatment, as in `{name} - start`.", .class = "column")
  }
  if (inherits(column, c("Surv", "difftime"))) column else basic_column(column, name)
}

# The left `part` of a frame as numbers for the time and a factor for the status, which lack the same rows. Its
# attribute `unit` is that of a `difftime`.
split_follow_up <- function(part, side) {
  time <- part[[1]]
  name <- names(part)[1]
  unit <- attr(time, "units") %||% attr(time, "inputAttributes")$time$units
  if (inherits(time, "Surv")) {
    check_censoring_type(attr(time, "type"), name)
    states <- attr(time, "states")
    labels <- c(setdiff(attr(time, "inputAttributes")$event$levels, states), "censored")[1]
    status <- unclass(time)[, 2]
    if (!is.null(states)) status <- factor(status, 0:length(states), c(labels, states))
    part <- list(unclass(time)[, 1], status)
    names(part) <- paste0(name, c("[, 1]", "[, 2]"))
  } else if (!is_surv_call(side)) {
    abort(
      "The outcome must be a time and a status, as in `Surv({name}, status)`. If nobody is censored, write",
      "`Surv({name})`.",
      .class = "formula"
    )
  }
  time <- unclass(part[[1]])
  if (is.character(time)) check_not_numbers(time[!is.na(time)], name)
  if (is.factor(part[[1]]) || !is.numeric(time) || NCOL(time) > 1) {
    abort("The time `{name}` must be a column of numbers or a `difftime`.", .class = "column")
  }
  names <- c(names(part), "status")[1:2]
  status <- read_status(if (length(part) > 1) part[[2]] else rep(TRUE, length(time)), names[2])
  gaps <- is.na(time) | is.na(status)
  columns <- list(replace(as.vector(time, "double"), gaps, NA), replace(status, gaps, NA))
  structure(stats::setNames(columns, names), unit = unit)
}

most_statuses <- 20

# A factor. Its first level is censoring, unless with_cause() finds labels that say so.
read_status <- function(status, name) {
  status <- apply_labels(unclass_numbers(status))
  values <- if (is.factor(status)) levels(status) else sort(unique(as.vector(status)), method = "radix")
  if (is.matrix(status) || length(values) > most_statuses) {
    abort("The status `{name}` must be one column with a few values, such as 0 and 1.", .class = "column")
  }
  if (is.factor(status)) {
    return(status)
  }
  if (is.character(status) && any(says_censored(values))) {
    return(as_used_factor(status))
  }
  if (!is.character(status) && all(values %in% 0:1)) {
    return(factor(as.integer(status), 0:1))
  }
  if (is.character(status) || values[1] != 0 && !all(values %in% 1:2)) {
    abort(
      "The status `{name}` has the values {quoted(values)}, and it is unclear which is censoring. Make it a factor",
      "whose first level is that one. If nobody is censored, add a first level that no row has.",
      .class = "column"
    )
  }
  factor(status, if (values[1] == 0) values else 1:2)
}

unclass_numbers <- function(x) if (is.factor(x)) x else unclass(x)

says_censored <- function(labels) {
  pattern <- "^(.*censor.*|cens|alive|living|surviv(ed|or)|lost( to follow.?up)?|ltfu|withdr[ae]wn?|none|no event)$"
  grepl(pattern, trimws(labels), ignore.case = TRUE)
}

# The fields of a study for this `part` of its frame. `y` is the time.
read_follow_up <- function(part, rows, unit) {
  negative <- which(part[[1]] < 0)
  if (length(negative) > 0) {
    abort(
      "`{names(part)[1]}` is negative in {length(negative)} row{?s} ({listing(rows[negative])}), but follow-up starts",
      "at zero. Correct them, or drop them with `subset`.",
      .class = "column"
    )
  }
  list(
    y = read_outcome(part[1]), outcome = names(part)[1], status = part[[2]],
    follow_up = list(time = names(part)[1], status = names(part)[2], unit = unit)
  )
}

follow_up_ends <- c("event", "competing", "censored")

# The study with the levels `follow_up_ends` in its `status`, and the labels that each stands for in its `follow_up`.
with_cause <- function(study, cause) {
  name <- study$follow_up$status
  labels <- levels(study$status)
  if (is.factor(cause)) cause <- as.character(cause)
  if (!is.null(cause) && (!is.atomic(cause) || length(cause) != 1 || is.na(cause))) {
    abort("`cause` must be one value of `{name}`, not {describe(cause)}.")
  }
  chosen <- if (!is.null(cause)) utf8_text(as.character(if (is.logical(cause)) as.integer(cause) else cause))
  censored <- setdiff(labels[says_censored(labels)], setdiff(chosen, labels[1]))
  if (length(censored) == 0) censored <- first_censors(labels, name)
  causes <- setdiff(labels, censored)
  # As in other packages, a number is also the place of a labelled cause.
  if (is.numeric(cause) && !chosen %in% labels && anyNA(suppressWarnings(as.numeric(labels)))) chosen <- causes[cause]
  seen <- intersect(causes, labels[tabulate(study$status, length(labels)) > 0])
  if (length(seen) == 0) abort("`{name}` shows no event: every row is censored.", .class = "column")
  if (!is.null(cause) && !isTRUE(chosen %in% causes)) {
    abort(
      "`cause` must be among the events of `{name}` ({quoted(causes)}), not {describe(cause)}. {quoted(censored)}",
      "{cli::qty(length(censored))}{?is/are} censoring."
    )
  }
  ends <- list(event = chosen %||% seen[1], competing = setdiff(seen, chosen %||% seen[1]), censored = censored)
  if (!identical(labels, c("0", "1"))) {
    inform(
      "In `{name}`, {quoted(ends$event)} is taken as the event{others} and {quoted(censored)} as censoring.{or}",
      others = if (length(ends$competing) > 0) paste0(", ", quoted(ends$competing), " as competing with it,") else "",
      or = if (is.null(cause) && length(seen) > 1) " Choose another event with `cause`." else ""
    )
  }
  codes <- rep(1:3, lengths(ends))[match(labels, unlist(ends))]
  study$status <- structure(codes[as.integer(study$status)], levels = follow_up_ends, class = "factor")
  study$follow_up$labels <- ends
  study
}

# The first label, as in Surv(), unless it plainly names an event.
first_censors <- function(labels, name) {
  if (grepl("^(dead|death|died|deceased|event|fail(ed|ure)?|relapse|recurrence)$", labels[1], ignore.case = TRUE)) {
    abort(
      "The first level of `{name}` stands for censoring, but is {quoted(labels[1])}. Put the level of censoring first,",
      "as with `relevel()`. If nobody is censored, add a first level that no row has.",
      .class = "column"
    )
  }
  labels[1]
}

# What study_responses() gives for the risks or mean times of a study that has `times`. Their values are corrected for
# censoring, so `at_ends` says which rows are known to be at the lower and the upper end. A row has the `worth` of so
# many uncensored ones. `subject` and `states` word the warning of few events.
timed_response <- function(study, k) {
  time <- study$times[k]
  has_ended <- (study$duration <= time) %in% TRUE
  had_event <- has_ended & study$status == "event"
  is_lost <- has_ended & study$status == "censored" & study$duration < time
  # A row that is lost was followed for half the time on average.
  worth <- 1 - is_lost / 2
  shared <- list(is_binary = TRUE, subject = paste0("for the ", study$outcome[k], " there are only"))
  c(shared, if (study$measure == "risk") {
    at_ends <- cbind(!had_event & !is_lost, had_event)
    list(ends = c(0, 1), at_ends = at_ends, states = c("known survivors", "events"), worth = worth)
  } else {
    # Time lost to a rare event has two thirds of the variance that its mean would give to a binary outcome.
    list(ends = c(0, time), at_ends = cbind(had_event, TRUE), states = c("events", "rows"), worth = 1.5 * worth)
  })
}
