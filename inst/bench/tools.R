# Shared by the benchmarks. Each is run as
#   Rscript inst/bench/<family>.R [quick] [<part> ...]
# on an idle machine, with semicausal and the peers installed.

library(semicausal)

arguments <- commandArgs(trailingOnly = TRUE)
quick <- "quick" %in% arguments

# Runs `code` if the command line names this part, or names none.
part <- function(name, code) {
  if (name %in% arguments || all(arguments == "quick")) {
    cat("\n== ", name, " ==\n", sep = "")
    eval(substitute(code), new.env(parent = parent.frame()))
  }
  invisible()
}

need_peers <- function(...) {
  absent <- Filter(function(peer) !requireNamespace(peer, quietly = TRUE), c(...))
  if (length(absent) > 0) stop("Install the peers first: ", toString(absent))
  for (peer in c(...)) cat(peer, format(utils::packageVersion(peer)), "\n")
}

# The median elapsed time of `times` runs.
seconds <- function(code, times = 5) {
  code <- substitute(code)
  envir <- parent.frame()
  stats::median(vapply(seq_len(times), function(run) {
    gc()
    start <- Sys.time()
    eval(code, envir)
    as.double(Sys.time() - start, units = "secs")
  }, 0))
}

# The peak resident memory, in MB, of a new R process that calls `fun` on
# `data`. It is read from /proc, and so is NA outside Linux.
peak_memory <- function(fun, data) {
  if (!file.exists("/proc/self/status")) {
    return(NA_real_)
  }
  environment(fun) <- globalenv()
  job <- tempfile()
  on.exit(unlink(job))
  saveRDS(list(fun = fun, data = data), job, compress = FALSE)
  script <- paste(
    "library(semicausal); job <- readRDS(commandArgs(TRUE)); fit <- job$fun(job$data);",
    "cat(grep('VmHWM', readLines('/proc/self/status'), value = TRUE))"
  )
  line <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script), job), stdout = TRUE)
  as.numeric(gsub("\\D", "", line)) / 1024
}

report <- function(label, ...) {
  values <- vapply(list(...), format, "", digits = 3, big.mark = ",", scientific = FALSE)
  cat(label, ": ", paste(names(values), values, sep = " = ", collapse = ", "), "\n", sep = "")
}

# Times `fun` on one thread and on two, beside a peer's time.
compare <- function(label, peer, fun, times = 5) {
  one <- seconds(fun(1), times)
  two <- seconds(fun(2), times)
  report(label,
    peer_s = peer, one_thread_s = one, two_threads_s = two,
    ratio_one = peer / one, ratio_two = peer / two
  )
}

# Times `fun` on samples of two sizes, and measures its memory on the larger.
growth <- function(label, fun, generate, sizes, times = 3) {
  if (quick) sizes <- sizes / 10
  samples <- lapply(sizes, generate)
  taken <- vapply(samples, function(data) seconds(fun(data), times), 0)
  report(label,
    small_n = sizes[1], large_n = sizes[2], small_s = taken[1],
    large_s = taken[2], growth = taken[2] / taken[1],
    peak_mb = peak_memory(fun, samples[[2]])
  )
}

set.seed(1)
cat(R.version.string, "; ", semicausal:::runtime()$instructions, " instructions\n", sep = "")
