# Shared by the replication scripts. Each is run as
#   Rscript inst/replication/<script>.R [<samples>] [<part> ...]
# The environment variable MC_CORES sets the number of processes, SEMICAUSAL_DATA the folder of the data that do not
# come with the package, and SEMICAUSAL_FIGURES the folder for figures.

library(semicausal)
options(semicausal.threads = 1, width = 160, warn = 1)
workers <- as.integer(Sys.getenv("MC_CORES", "1"))
if (workers > 1) future::plan("multicore", workers = workers)

arguments <- commandArgs(trailingOnly = TRUE)
is_count <- grepl("^[0-9]+$", arguments)

sample_count <- function(default) {
  if (any(is_count)) as.integer(arguments[is_count][1]) else default
}

# Runs `code` if the command line names this part, or names none.
part <- function(name, code) {
  if (name %in% arguments || all(is_count)) {
    cat("\n== ", name, " ==\n", sep = "")
    eval(substitute(code), new.env(parent = parent.frame()))
  }
  invisible()
}

# Stacks the data frames that `fun` gives for each combination of the dots.
over <- function(fun, ...) {
  cells <- expand.grid(..., stringsAsFactors = FALSE)
  do.call(rbind, lapply(seq_len(nrow(cells)), function(k) {
    cbind(cells[k, , drop = FALSE], do.call(fun, as.list(cells[k, , drop = FALSE])), row.names = NULL)
  }))
}

show <- function(table, columns = names(table)) {
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], round, 3)
  print(table[columns], row.names = FALSE)
}

# Every study has the same seed, and keeps quiet about the warnings of single samples.
study <- function(generate, estimate, truth = NULL, samples = 1000) {
  suppressMessages(monte_carlo(generate, estimate, truth, sample_count(samples), seed = 1))
}

# One row, with a column for each term's `measure`.
across_terms <- function(result, measure) {
  data.frame(samples = result$samples[1], t(stats::setNames(measure, result$term)))
}

# The value of `code`, and whether it `warned`.
noting_warnings <- function(code) {
  warned <- FALSE
  value <- withCallingHandlers(code, warning = function(w) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  })
  list(value = value, warned = warned)
}

# One row on the first coefficient of `fit()` over samples. It ends with the share that have each class of warning.
summarise_fits <- function(samples, truth, fit) {
  results <- parallel::mclapply(seq_len(sample_count(samples)), mc.cores = workers, function(k) {
    set.seed(k)
    classes <- character()
    result <- withCallingHandlers(
      tryCatch(suppressMessages(fit()), semicausal_error = function(e) NULL),
      warning = function(w) {
        classes <<- union(classes, sub("semicausal_", "", class(w)[1]))
        invokeRestart("muffleWarning")
      }
    )
    if (!is.null(result)) {
      list(numbers = c(coef(result)[1], sqrt(vcov(result)[1]), confint(result)[1, ]), classes = classes)
    }
  })
  results <- Filter(Negate(is.null), results)
  numbers <- t(vapply(results, `[[`, numeric(4), "numbers"))
  classes <- lapply(results, `[[`, "classes")
  data.frame(c(
    list(
      samples = nrow(numbers), bias = mean(numbers[, 1]) - truth, rmse = sqrt(mean((numbers[, 1] - truth)^2)),
      error = mean(numbers[, 2]), coverage = mean(numbers[, 3] <= truth & truth <= numbers[, 4]),
      warned = mean(lengths(classes) > 0)
    ),
    as.list(table(unlist(classes)) / length(classes))
  ))
}

# The means over samples of what `measure()` gives, and the share of samples that warn.
averages <- function(samples, measure) {
  results <- parallel::mclapply(seq_len(sample_count(samples)), mc.cores = workers, function(k) {
    set.seed(k)
    unlist(suppressMessages(noting_warnings(measure())))
  })
  data.frame(samples = length(results), t(rowMeans(simplify2array(results)))) |>
    stats::setNames(c("samples", sub("^value.", "", names(results[[1]]))))
}

covers <- function(result, truth) {
  ends <- stats::confint(result)
  unname(ends[, 1] <= truth & truth <= ends[, 2])
}

named_rows <- function(rows) show(cbind(case = names(rows), do.call(rbind, rows)))

# A study of ?study_data, from the first of these `files` that the folder of the data holds.
local_study <- function(name, files) {
  paths <- file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), files)
  study_data(name, file = c(paths[file.exists(paths)], paths)[1])
}

# The default is beside R's own temporary folder, which is deleted when the script ends.
figure_folder <- Sys.getenv("SEMICAUSAL_FIGURES", tempfile("semicausal-figures-", dirname(tempdir())))

# Draws `code` in a PNG file with rows and columns of `panels`, and prints its path.
figure <- function(name, panels, code) {
  dir.create(figure_folder, showWarnings = FALSE, recursive = TRUE)
  path <- file.path(figure_folder, paste0(name, ".png"))
  grDevices::png(path, max(700, 480 * panels[2]), 40 + 400 * panels[1], res = 100)
  on.exit(grDevices::dev.off())
  graphics::par(mfrow = panels, mar = c(4, 4.5, 2.5, 1), cex = 0.9)
  force(code)
  cat("The figure is in ", path, "\n", sep = "")
}
