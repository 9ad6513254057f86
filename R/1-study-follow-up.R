# A response that is a time to an event.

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
  type <- given[["type"]] %||% "right"
  if (!is.character(type)) {
    abort(
      "The `type` in `{deparse1(side)}` must be written as text, such as `type = \"right\"`, or be left out.",
      .class = "formula"
    )
  }
  type <- c(Filter(function(full) startsWith(full, type), c("right", "mstate")), type)[1]
  if (length(codes) == 3 && !startsWith(type, "interval")) type <- "counting"
  check_censoring_type(type, deparse1(side))
  if (identical(type, "mstate") && length(codes) == 2) codes[[2]] <- call("as.factor", codes[[2]])
  codes
}

duration_code <- function(side) if (is_surv_call(side)) follow_up_codes(side)[[1]] else bquote(unclass(.(side))[, 1])

check_censoring_type <- function(type, name) {
  if (type %in% c("right", "mright", "mstate")) {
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
# attribute `coding` has the `unit` of a `difftime`, and what status_coding() gives.
split_follow_up <- function(part, side) {
  time <- part[[1]]
  name <- names(part)[1]
  # R keeps the unit "days" when days are divided by 365.25.
  is_rescaled <- any(c("/", "*") %in% all.names(duration_code(side)))
  unit <- if (!is_rescaled) attr(time, "units") %||% attr(time, "inputAttributes")$time$units
  is_made <- inherits(time, "Surv")
  if (is_made) {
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
      name = if (is.matrix(time)) "time" else name, .class = "formula"
    )
  }
  time <- unclass(part[[1]])
  if (is.character(time)) check_not_numbers(time[!is.na(time)], name)
  if (is.factor(part[[1]]) || !is.numeric(time) || NCOL(time) > 1) {
    abort("The time `{name}` must be a column of numbers or a `difftime`.", .class = "column")
  }
  names <- c(names(part), "status")[1:2]
  given <- if (length(part) > 1) part[[2]] else rep(TRUE, length(time))
  status <- read_status(given, names[2])
  gaps <- is.na(time) | is.na(status)
  columns <- list(replace(as.vector(time, "double"), gaps, NA), replace(status, gaps, NA))
  structure(stats::setNames(columns, names), coding = c(list(unit = unit), status_coding(given, status, is_made)))
}

# The fields of a study for this `part` of its frame. `y` is the time.
read_follow_up <- function(part, rows, coding) {
  part[[1]] <- tied_times(part[[1]])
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
    follow_up = c(list(time = names(part)[1], status = names(part)[2]), coding)
  )
}

# Times that differ only by rounding, as 3 * 0.1 and 0.3 do, take one value: that among `targets`, or else the least.
tied_times <- function(times, targets = 0) {
  values <- sort(unique(c(times, targets)))
  run <- cumsum(c(TRUE, diff(values) > 1e-10 * stats::median(abs(values))))
  common <- values[!duplicated(run)]
  common[run[match(targets, values)]] <- targets
  common[run[match(times, values)]]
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
  shared <- list(is_binary = TRUE, subject = paste("the", study$outcome[k], "rests on"))
  c(shared, if (study$measure == "risk") {
    at_ends <- cbind(!had_event & !is_lost, had_event)
    list(ends = c(0, 1), at_ends = at_ends, states = c("known survivor", "event"), worth = worth)
  } else {
    # Time lost to a rare event has two thirds of the variance that its mean would give to a binary outcome.
    list(ends = c(0, time), at_ends = cbind(had_event, TRUE), states = c("event", "row"), worth = 1.5 * worth)
  })
}
