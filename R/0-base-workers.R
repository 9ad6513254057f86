# The results of `fun(..., first, count, run)` on chunks that make up `total`
# units of work and start at multiples of `step`. There is one chunk, in this
# process, unless the user has a future plan.
in_chunks <- function(fun, total, step, run, ...) {
  workers <- count_workers()
  if (workers == 0 || total == 1) {
    return(list(fun(..., 0, total, run)))
  }
  size <- step * ceiling(total / step / workers)
  firsts <- seq(0, total - 1, by = size)
  globals <- user_globals(list(...))
  job <- list(
    fun = fun, arguments = list(...), run = without_progress(run), options = shared_options(),
    namespaces = globals$namespaces
  )
  launch <- function(first) {
    chunk <- list(run = run_chunk, job = job, first = first, count = min(size, total - first))
    future::future(quote(.chunk$run(.chunk$job, .chunk$first, .chunk$count)),
      substitute = FALSE, envir = globalenv(), seed = NULL, packages = union("semicausal", globals$packages),
      globals = c(globals$values, list(.chunk = chunk))
    )
  }
  collect <- function(started, first) {
    if (inherits(started, "error")) stop(started)
    run$progress(first)
    while (!future::resolved(started)) {
      Sys.sleep(0.01)
      run$progress(first)
    }
    future::value(started)
  }
  # future's default limit on what it sends is meant for data that go by accident.
  limit <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(limit))
  # Every chunk is collected even if a worker dies, since one that is left over can break the user's next plan.
  # The future package may use R's generator for its own bookkeeping.
  results <- with_r_seed(1, {
    launched <- lapply(firsts, function(first) tryCatch(launch(first), error = identity))
    Map(function(started, first) tryCatch(collect(started, first), error = worker_failure), launched, firsts)
  })
  for (result in results) if (inherits(result, "error")) stop(result)
  results
}

worker_failure <- function(cause) {
  tryCatch(error = identity, abort(
    "A worker of the future plan died or could not be used, perhaps for lack of memory.",
    "Restart the workers with `future::plan()`. The cause given was: {conditionMessage(cause)}",
    .class = "worker"
  ))
}

# A batch scheduler has no limit, so its number of jobs is capped.
count_workers <- function() {
  planned <- isNamespaceLoaded("future") && !inherits(future::plan(), "uniprocess")
  if (planned && !is_forked()) min(future::nbrOfWorkers(), 100) else 0
}

# Workers may share a machine, so each takes one thread unless it was given more.
# An error comes back as a value, to tell it from the failure of a worker.
run_chunk <- function(job, first, count) {
  allotted <- getOption("semicausal.threads", as.integer(Sys.getenv("SLURM_CPUS_PER_TASK", "1")))
  job$run$threads <- count_threads(allotted)
  # Their methods decide what the user's code does. One that the worker lacks matters only if it is called.
  for (package in job$namespaces) suppressMessages(suppressWarnings(requireNamespace(package, quietly = TRUE)))
  saved <- options(job$options)
  on.exit(options(saved))
  tryCatch(do.call(job$fun, c(job$arguments, list(first, count, job$run)), quote = TRUE), error = identity)
}
