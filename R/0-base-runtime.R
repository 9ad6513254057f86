loaded <- new.env(parent = emptyenv())

# The package may also be loaded for the first time inside a fork.
is_forked <- function() {
  is_child <- if (isNamespaceLoaded("parallel")) get0("isChild", asNamespace("parallel"), inherits = FALSE)
  Sys.getpid() != loaded$process || !is.null(is_child) && is_child()
}

# How compiled code runs: the list that as_runtime() reads in src/bind.h, and the `watch` of the user's call.
runtime <- function(threads = NULL) {
  sets <- c("portable", "avx2", "avx512")
  widest <- check_choice(
    getOption("semicausal.instructions", "avx512"), sets,
    "semicausal.instructions"
  )
  watch <- open_watch()
  list(
    threads = count_threads(threads),
    instructions = utils::tail(intersect(sets[seq_len(match(widest, sets))], cpp_instruction_sets()), 1),
    progress = watching(watch), watch = watch
  )
}

no_progress <- function(done) NULL

watching <- function(watch) {
  if (is.null(watch)) no_progress else function(done) keep_watch(watch)
}

# A runtime that moves no bar and counts no steps.
without_progress <- function(run) replace(run, "progress", list(watching(run$watch)))

count_threads <- function(threads) {
  chosen <- threads %||% getOption("semicausal.threads") %||% default_threads()
  chosen <- check_count(chosen, 1, 1024, if (is.null(threads)) "semicausal.threads" else "threads")
  # The thread pool does not survive a fork, as in parallel::mclapply().
  if (is_forked()) 1L else chosen
}

# Every core, within the limits that R and RcppParallel::setThreadOptions() set.
# The workers of a multisession plan have `mc.cores` set to their share of the machine.
default_threads <- function() {
  whole <- function(value) {
    count <- if (is.atomic(value) && length(value) == 1) suppressWarnings(as.integer(value))
    if (isTRUE(count >= 0)) max(1L, count)
  }
  cores <- getOption("mc.cores")
  if (!is.null(cores) && is.null(whole(cores))) {
    abort("The option `mc.cores` must be a number of cores, not {describe(cores)}.")
  }
  checking <- !Sys.getenv("_R_CHECK_LIMIT_CORES_") %in% c("", "false", "FALSE")
  min(
    whole(Sys.getenv("RCPP_PARALLEL_NUM_THREADS")) %||% if (is_forked()) 1 else defaultNumThreads(),
    whole(cores %||% Sys.getenv("MC_CORES")), if (checking) 2 else 1024
  )
}

# Gives a runtime a progress bar, which closes when the caller returns. With a `total`, the pace of the work also tells
# whether the call will be long.
with_progress <- function(run, label, total = NA, envir = parent.frame()) {
  wanted <- interactive() && !isTRUE(getOption("knitr.in.progress"))
  bar <- if (isTRUE(getOption("semicausal.progress", wanted))) {
    spinner <- if (is.na(total)) "{cli::pb_spin} {cli::pb_name}{cli::pb_elapsed}"
    cli::cli_progress_bar(label, total = total, format = spinner, .envir = envir)
  }
  watch <- run$watch
  stage <- open_stage(watch, total, label, envir)
  if (!is.null(bar) || !is.null(stage)) {
    run$progress <- function(done) {
      note_steps(stage, done)
      keep_watch(watch)
      if (is.null(bar)) {
        NULL
      } else if (is.na(total) || is.na(done)) {
        cli::cli_progress_update(inc = as.integer(is.na(total)), id = bar, .envir = envir)
      } else {
        cli::cli_progress_update(id = bar, set = done, .envir = envir)
      }
    }
  }
  run
}

check_seed <- function(seed) {
  if (!is.null(seed)) check_count(seed, -.Machine$integer.max)
}

# Keys the random streams. Only a call without a seed touches R's generator.
stream_seed <- function(seed) seed %||% sample.int(.Machine$integer.max, 1)

# The seed of part `k` of a job. One pattern of bits is R's NA.
part_seed <- function(seed, k) {
  mixed <- bitwXor(seed, k)
  replace(mixed, is.na(mixed), 0L)
}

# Runs other people's code, which uses R's generator, from a given seed and
# leaves the generator as it was.
with_r_seed <- function(seed, code) {
  state <- get0(".Random.seed", globalenv())
  kinds <- RNGkind()
  on.exit(if (is.null(state)) {
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    rm(".Random.seed", envir = globalenv())
  } else {
    assign(".Random.seed", state, globalenv()) # nolint: object_name_linter.
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("{purpose} needs the {package} package. Install it.", .class = "package")
  }
}
