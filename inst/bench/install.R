# The CPU time of compiling this source tree beside that of an earlier revision, under R's own flags.
# From the top of a clone:
#   Rscript inst/bench/install.R [<revision>]

revision <- c(commandArgs(trailingOnly = TRUE), "cb6c47b")[1] # release 0.2.0
r <- file.path(R.home("bin"), "R")
work <- tempfile()
dir.create(work)

# The user's own Makevars may hold other flags, or a cache of compiles.
invisible(file.create(file.path(work, "Makevars")))
Sys.setenv(R_MAKEVARS_USER = file.path(work, "Makevars"))

compile <- function(folder) {
  log <- tempfile()
  only_libs <- c("--preclean", "--libs-only", "--no-test-load", "-l", shQuote(folder))
  taken <- system.time(status <- system2(r, c("CMD INSTALL", only_libs, shQuote(folder)), stdout = log, stderr = log))
  if (status != 0) stop(paste(readLines(log), collapse = "\n"))
  c(
    cpu_s = taken[["user.child"]] + taken[["sys.child"]],
    warnings = sum(grepl("warning:", readLines(log), fixed = TRUE))
  )
}

parts <- c("DESCRIPTION", "NAMESPACE", "src")
folders <- c(before = file.path(work, "before"), now = file.path(work, "now"))
for (folder in folders) dir.create(folder)
archive <- file.path(work, "before.tar")
stopifnot(system2("git", c("archive -o", shQuote(c(archive, revision)), parts)) == 0)
utils::untar(archive, exdir = folders[["before"]])
stopifnot(file.copy(parts, folders[["now"]], recursive = TRUE))

results <- t(vapply(folders, compile, c(cpu_s = 0, warnings = 0)))
cat(R.version.string, "; ", system2(r, "CMD config CXX17FLAGS", stdout = TRUE), "\n", sep = "")
print(round(results))
cat("ratio of CPU time to ", revision, ": ", round(results["now", "cpu_s"] / results["before", "cpu_s"], 2), "\n",
  sep = ""
)
