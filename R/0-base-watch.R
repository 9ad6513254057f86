# A call that will take long says so, once and early. A watch times the user's call, and every runtime within that call
# shares it. The notice comes from a formula for the cost, from the pace of work that is counted, or else from the time
# that has passed.

# Shares of the option `semicausal.patience`. The pace is measured for `pace`, or taken from a first step that lasted
# for `first`. A call speaks after `unknown` without a forecast, and not if only `left` remains.
patience_shares <- c(pace = 0.1, first = 0.3, unknown = 0.5, left = 0.2)

clock <- function() proc.time()[["elapsed"]]

patience <- function() check_number(getOption("semicausal.patience", 10), 0, Inf, "[]", "semicausal.patience")

# The watch of the user's call, which is the outermost of the package's functions among the callers. The watch is kept
# in that frame, and so ends with it.
open_watch <- function() {
  parents <- sys.parents()
  number <- entry <- sys.nframe()
  while (parents[number] %in% seq_len(number - 1)) {
    number <- parents[number]
    if (identical(environment(sys.function(number)), topenv())) entry <- number
  }
  frame <- sys.frame(entry)
  frame$.watch <- frame$.watch %||% list2env(
    list(entry = entry, process = Sys.getpid(), started = clock(), patience = patience(), excused = 0),
    parent = emptyenv()
  )
}

# Starts to count `total` steps of work, which are of this `kind`, until the frame `envir` returns. The result is the
# stage, or NULL if it is part of one that is counted already. Workers report their steps all at once, so these give no
# pace.
open_stage <- function(watch, total, kind, envir) {
  if (is.null(watch) || is.na(total) || count_workers() > 0 || isTRUE(watch$stage$done < watch$stage$total)) {
    return(NULL)
  }
  watch$stage <- list2env(list(kind = kind, total = total, done = 0, started = clock()), parent = emptyenv())
  do.call(on.exit, list(as.call(list(function() watch$stage <- NULL)), TRUE), envir = envir)
  watch$stage
}

# Counts one step, if steps of this `kind` are being counted.
count_step <- function(run, kind) {
  stage <- run$watch$stage
  if (identical(stage$kind, kind)) note_steps(stage, stage$done + 1)
  run$progress(NA)
}

# The first steps may have loaded packages and filled caches, so the `pace` is that of the later ones.
note_steps <- function(stage, done) {
  if (!is.null(stage) && isTRUE(done > stage$done)) {
    stage$done <- done
    stage$time <- clock()
    stage$first <- stage$first %||% c(done = done, time = stage$time)
  }
}

# The seconds that remain of a stage, or NA if it is too early to tell.
seconds_left <- function(stage, limits) {
  if (is.null(stage$first)) {
    return(NA)
  }
  steps <- stage$done - stage$first[["done"]]
  measured <- stage$time - stage$first[["time"]]
  pace <- if (steps > 0 && measured >= limits[["pace"]]) {
    measured / steps
  } else if (stage$first[["time"]] - stage$started >= limits[["first"]]) {
    (stage$time - stage$started) / stage$done
  }
  max(stage$total - stage$done, 0) * (pace %||% NA)
}

# Speaks if it is time to. Long loops call this, through the `progress` of their runtime or directly.
keep_watch <- function(watch = open_watch()) {
  if (is.null(watch) || isTRUE(watch$has_spoken)) {
    return(invisible())
  }
  now <- clock()
  elapsed <- now - watch$started
  limits <- patience_shares * watch$patience
  if (elapsed < limits[["pace"]]) {
    return(invisible())
  }
  left <- seconds_left(watch$stage, limits)
  # Work that will end in time is no sign of a long call.
  if (!is.na(left)) watch$excused <- max(watch$excused, now - watch$stage$started)
  if (is_long_wait(watch, left)) {
    give_notice(watch, paste("will take about", time_label(left), "more"))
  } else if (elapsed >= min(limits[["unknown"]] + watch$excused, watch$patience)) {
    give_notice(watch, paste("has run for", time_label(elapsed), "and may take much longer"))
  }
}

# Whether so many `seconds` more make the call a long one, and are worth a notice.
is_long_wait <- function(watch, seconds) {
  limit <- watch$patience %||% patience()
  elapsed <- if (is.null(watch)) 0 else clock() - watch$started
  isTRUE(elapsed + seconds > limit && seconds > patience_shares[["left"]] * limit)
}

# `seconds` is a rough cost on one thread with the widest vector instructions. The default `advice` is that for the
# function that the user called.
announce_long_job <- function(label, seconds, run, advice = NULL) {
  seconds <- job_seconds(seconds, run)
  if (!identical(run$progress, no_progress) && is_long_wait(run$watch, seconds)) {
    threads <- paste(run$threads, if (run$threads == 1) "thread" else "threads")
    give_notice(run$watch, paste("may take about", time_label(seconds), "on", threads), label, advice)
  }
}

job_seconds <- function(seconds, run) seconds * c(portable = 4, avx2 = 2, avx512 = 1)[[run$instructions]] / run$threads

# The `forecast` is for the part of the call with this `label`, or else for the whole.
give_notice <- function(watch, forecast, label = NULL, advice = NULL) {
  frames <- if (!is.null(watch)) watched_frames(watch)
  functions <- lapply(frames, sys.function)
  # A runtime may outlive its call or go to a worker, and the package hides the messages of some of its steps.
  is_unheard <- !is.null(watch) && length(frames) == 0 || any(vapply(functions, identical, NA, suppressMessages))
  if (isTRUE(watch$has_spoken) || is_unheard) {
    return(invisible())
  }
  names <- vapply(functions, advised_name, "")
  is_advised <- length(names) > 0 && nzchar(names[1])
  caller <- if (is_advised) called(sub("[.].*", "", names[1])) else "This call"
  if (any(nzchar(names[-1]))) {
    # The arguments of an inner call are not the user's to change here.
    advice <- NULL
    if (!is.null(label)) label <- paste("One step of", caller)
  }
  if (is_advised) advice <- advice %||% quicker_ways(names[1], sys.frame(frames[1]), watch)
  if (!is.null(watch)) watch$has_spoken <- TRUE
  text <- c(paste0(label %||% caller, " ", forecast, "."), advice, "You can interrupt it at any time.")
  message(structure(
    list(message = paste0(paste(text, collapse = " "), "\n"), call = NULL),
    class = c("semicausal_slow", "message", "condition")
  ))
}

# The numbers of the frames from the user's call inwards, if it is still running in this process.
watched_frames <- function(watch) {
  last <- sys.parent()
  is_here <- watch$process == Sys.getpid() && watch$entry <= last
  if (is_here && identical(sys.frame(watch$entry)$.watch, watch)) watch$entry:last
}

# Hides the messages of `code`, except the notice of a long call.
without_notes <- function(code) {
  withCallingHandlers(code, message = function(m) {
    if (class(m)[1] != "semicausal_slow") tryInvokeRestart("muffleMessage")
  })
}

time_label <- function(seconds) {
  units <- c(second = 1, minute = 60, hour = 3600, day = 86400)
  unit <- units[max(1, which(seconds >= 1.5 * units))]
  count <- max(1, round(seconds / unit))
  count <- if (count > 20) signif(count, 1) else count
  paste(with_commas(count), paste0(names(unit), if (count > 1) "s"))
}
