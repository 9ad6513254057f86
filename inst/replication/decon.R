# Adusumilli (2018), Table 3.1, Figures 3.1 to 3.4, and the other bands and tests under measurement
# error. The table and the figures have the thesis's kernel, and the rest the default. The bands that are
# drawn use 999 draws, and all else 199.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

noisy <- function(n, ...) simulate_design("decon", n, ...)

laws <- list(laplace = error_laplace, normal = error_normal)
at <- seq(-2, 2, by = 0.05)

holds <- function(table, truth) all(table$lower <= truth & truth <= table$upper)
# Whether a band of the `fit` has `held`, and whether it has missed although the fit did not warn.
verdict <- function(fit, held = holds(as.data.frame(fit), stats::pnorm(at))) {
  c(covers = held, misses_silently = !held && length(fit$concerns) == 0)
}

# The share of samples in which each of the named `checks(data)` is true.
shares <- function(generate, checks, samples = 2000) {
  result <- study(generate, function(data) {
    found <- checks(data)
    data.frame(term = names(found), estimate = as.double(found))
  }, 0, samples)
  across_terms(result, result$bias)
}

part("table3.1", {
  printed <- c(
    818, 811, 807, 811, 828, 818, 812, 824, 828, 823, 830, 836, 780, 790, 793,
    763, 833, 803, 805, 789, 826, 810, 817, 812,
    911, 897, 902, 898, 919, 913, 915, 907, 924, 916, 921, 919, 882, 888, 880,
    883, 920, 899, 892, 886, 924, 903, 911, 903,
    963, 957, 953, 951, 961, 958, 959, 955, 961, 963, 962, 958, 943, 938, 936,
    932, 956, 947, 949, 945, 967, 956, 959, 955
  )
  table <- over(n = c(100, 250, 500, 1000), snr = 2:4, law = names(laws), function(n, snr, law) {
    shares(function() noisy(n, error = law, snr = snr), function(x) {
      fit <- decon_cdf(x, laws[[law]](1 / snr), at = at, draws = 199, kernel = "paper")
      vapply(c(at80 = 0.8, at90 = 0.9, at95 = 0.95), function(level) {
        ends <- confint(fit, level = level)
        holds(list(lower = ends[, 1], upper = ends[, 2]), stats::pnorm(at))
      }, NA)
    })
  })
  show(cbind(table, printed = matrix(printed / 1000, ncol = 3)))
})

# The thesis gives neither the size of the samples in Figures 3.1 and 3.2 nor the ratio of signal to noise in any
# figure. Here they are 500 and 2.
paper_fit <- function(x, law, ...) decon_cdf(x, laws[[law]](0.5), ..., kernel = "paper")

# Section 3.5.2: at each of the rule's 20 bandwidths, the largest `error` of the estimate and its largest `change` at
# the next step down. Both are NA where the estimate overflows. `chosen` is the rule's step.
bandwidth_steps <- function(x, law) {
  fit <- suppressWarnings(paper_fit(x, law, band = "none"))
  bandwidths <- fit$sample$pilot * (1:20) / 20
  points <- seq(-3, 3, by = 0.05)
  estimates <- vapply(bandwidths, function(bandwidth) {
    tryCatch(
      as.data.frame(suppressWarnings(paper_fit(x, law, bandwidth, points, "none")))$raw,
      semicausal_bandwidth = function(e) NA * points
    )
  }, points)
  list(
    bandwidths = bandwidths, chosen = which.min(abs(bandwidths - fit$bandwidth)),
    error = apply(abs(estimates - stats::pnorm(points)), 2, max), change = c(NA, apply(abs(diff(t(estimates))), 1, max))
  )
}

distance_figure <- function(name, law) {
  samples <- lapply(1:3, function(seed) bandwidth_steps(noisy(500, error = law, seed = seed), law))
  columns <- function(field) vapply(samples, `[[`, numeric(20), field)
  chosen <- cbind(vapply(samples, `[[`, 0L, "chosen"), 1:3)
  labels <- c(error = "Distance from the truth", change = "Change at the next step down")
  figure(name, c(1, 2), for (field in names(labels)) {
    graphics::matplot(columns("bandwidths"), columns(field),
      type = "l", col = "black", ylim = c(0, if (field == "error") 0.15 else 0.05), main = labels[[field]],
      xlab = "Bandwidth", ylab = "Largest absolute difference"
    )
    graphics::points(columns("bandwidths")[chosen], columns(field)[chosen], pch = c(1, 0, 8), cex = 1.5, col = "blue")
    graphics::legend("topright", paste("Sample", 1:3), lty = 1:3, pch = c(1, 0, 8), bty = "n")
  })
  show(data.frame(
    step = 1:20, bandwidth = columns("bandwidths"), error = pmin(columns("error"), 99),
    change = pmin(columns("change"), 99)
  ))
  cat("Distances over 99 are shown as 99. The rule's choice, and the best of the 20 bandwidths:\n")
  best <- cbind(apply(columns("error"), 2, which.min), 1:3)
  show(data.frame(
    sample = 1:3, bandwidth = columns("bandwidths")[chosen], error = columns("error")[chosen],
    best.bandwidth = columns("bandwidths")[best], best.error = columns("error")[best]
  ))
  cat("Their mean distances from the truth over many samples, beside that of the pilot\n")
  show(averages(100, function() {
    steps <- bandwidth_steps(noisy(500, error = law), law)
    c(chosen = steps$error[steps$chosen], best = min(steps$error, na.rm = TRUE), pilot = steps$error[20])
  }))
}

part("figure3.1", distance_figure("figure3.1", "laplace"))
part("figure3.2", distance_figure("figure3.2", "normal"))

band_figure <- function(name, n) {
  band <- function(x, law, ...) as.data.frame(paper_fit(x, law, at = at, ...))
  width <- function(table) mean(table$upper - table$lower)
  figure(name, c(1, 2), show(over(law = names(laws), function(law) {
    table <- band(noisy(n, error = law, seed = 1), law, seed = 1)
    graphics::matplot(at, cbind(stats::pnorm(at), table[c("estimate", "lower", "upper")]),
      type = "l", lty = c(1, 2, 3, 3), col = c("black", "blue", "red", "red"), lwd = 2, ylim = 0:1, xlab = "Value",
      ylab = "Cumulative probability", main = paste0(tools::toTitleCase(law), " error, n = ", n)
    )
    graphics::legend("topleft", c("Truth", "Estimate", "95% band"),
      lty = 1:3, col = c("black", "blue", "red"), lwd = 2, bty = "n"
    )
    data.frame(
      shown.error = max(abs(table$estimate - stats::pnorm(at))), shown.width = width(table),
      shown.covers = holds(table, stats::pnorm(at)),
      averages(200, function() {
        table <- band(noisy(n, error = law), law, draws = 199)
        c(width = width(table), coverage = holds(table, stats::pnorm(at)))
      })
    )
  })))
}

part("figure3.3", band_figure("figure3.3", 100))
part("figure3.4", band_figure("figure3.4", 500))

part("bands", {
  probs <- seq(0.1, 0.9, by = 0.05)
  cat("Known Laplace error, n = 500\n")
  show(shares(function() noisy(500), function(x) {
    fit <- decon_cdf(x, error_laplace(0.5), at = at, draws = 199)
    c(
      quantile = verdict(fit, holds(quantile(fit, probs), stats::qnorm(probs))),
      quantile_density = verdict(fit, holds(quantile(fit, probs, "density"), stats::qnorm(probs))),
      gumbel = verdict(decon_cdf(x, error_laplace(0.5), fit$bandwidth, at, "gumbel"))
    )
  }))
  cat("Two readings of 500 subjects\n")
  show(over(law = c("laplace", "normal", "skewed"), function(law) {
    shares(function() noisy(500, error = law, readings = 2), function(x) {
      verdict(decon_cdf(x, at = at, symmetric = law != "skewed", draws = 199))
    }, if (law == "skewed") 500 else 2000)
  }))
  cat("A separate sample of 500 errors\n")
  show(shares(function() noisy(500), function(x) {
    verdict(decon_cdf(x, error_sample(noisy(500, values = numeric)), at = at, draws = 199))
  }, 500))
})

part("tests", {
  error <- error_laplace(0.5)
  rejections <- function(n, shift, truth, samples) {
    shares(function() list(x = noisy(n), y = noisy(n) + shift, z = noisy(n, values = truth)), function(data) {
      seed <- sample.int(1e6, 1)
      compare <- function(null) {
        decon_test(data$x, data$y, error, error, null, at = at, draws = 199, seed = seed)$p.value
      }
      c(
        fit = decon_gof_test(data$z, error, at = at, draws = 99)$p.value,
        equal = compare("equal"), dominates = compare("dominates")
      ) <= 0.05
    }, samples)
  }
  cat("Size, n = 250\n")
  show(rejections(250, 0, stats::rnorm, 2000))
  cat("Power: a gamma law for the fit, and a shift of 0.25 for the others\n")
  show(over(n = c(100, 400, 1600), function(n) rejections(n, 0.25, function(n) (stats::rgamma(n, 4) - 4) / 2, 200)))
})
