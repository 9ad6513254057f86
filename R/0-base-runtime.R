loaded <- new.env(parent = emptyenv())

# The package may also be loaded for the first time inside a fork.
is_forked <- function() {
  is_child <- if (isNamespaceLoaded("parallel")) get0("isChild", asNamespace("parallel"), inherits = FALSE)
  Sys.getpid() != loaded$process || !is.null(is_child) && is_child()
}

# How compiled code runs: the list that as_runtime() reads in src/bind.h.
runtime <- function(threads = NULL) {
  sets <- c("portable", "avx2", "avx512")
  widest <- check_choice(
    getOption("semicausal.instructions", "avx512"), sets,
    "semicausal.instructions"
  )
  list(
    threads = count_threads(threads),
    instructions = utils::tail(intersect(sets[seq_len(match(widest, sets))], cpp_instruction_sets()), 1),
    progress = no_progress
  )
}

no_progress <- function(done) NULL

without_progress <- function(run) replace(run, "progress", list(no_progress))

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

# Gives a runtime a progress bar, which closes when the caller returns.
with_progress <- function(run, label, total = NA, envir = parent.frame()) {
  wanted <- interactive() && !isTRUE(getOption("knitr.in.progress"))
  if (isTRUE(getOption("semicausal.progress", wanted))) {
    spinner <- if (is.na(total)) "{cli::pb_spin} {cli::pb_name}{cli::pb_elapsed}"
    bar <- cli::cli_progress_bar(label, total = total, format = spinner, .envir = envir)
    run$progress <- function(done) {
      if (is.na(total)) {
        cli::cli_progress_update(id = bar, .envir = envir)
      } else {
        cli::cli_progress_update(id = bar, set = done, .envir = envir)
      }
    }
  }
  run
}

# `seconds` is a rough cost on one thread with the widest vector instructions.
announce_long_job <- function(label, seconds, run, advice = NULL) {
  slowdown <- c(portable = 4, avx2 = 2, avx512 = 1)[[run$instructions]]
  minutes <- seconds * slowdown / run$threads / 60
  if (minutes >= 2) {
    inform(
      "{label} may take about {with_commas(signif(minutes, 1))} minutes on",
      "{run$threads} thread{?s}. You can interrupt it at any time.{more}",
      more = paste0(" ", advice, recycle0 = TRUE, collapse = "")
    )
  }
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
