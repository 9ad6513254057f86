# Adusumilli (2018), Tables 1.1 to 1.5, Figures 1.1 to 1.3, and the size of the other estimators on
# the potential-errors bootstrap. All use 399 draws. The tables have the thesis's cubic throughout.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

design <- function(n, ...) function() simulate_design("match", n, ...)

resampled <- function(data, ..., estimator = effect_match, formula = y ~ treated | .) {
  estimator(formula, data, ..., draws = 399, check = FALSE)
}

# A negative variance counts as a rejection by an interval of no length.
both_methods <- function(data, ..., options = potential_errors(degree = 3), formula = y ~ treated | .) {
  fit <- resampled(data, ..., bootstrap = options, formula = formula)
  list(bootstrap = fit, asymptotic = tryCatch(
    effect_match(formula, data, ..., inference = "asymptotic", check = FALSE),
    semicausal_error = function(e) data.frame(term = "ATE", conf.low = coef(fit), conf.high = coef(fit))
  ))
}

# One row, with the rejection rate of the true value under each method.
sizes <- function(generate, estimate, samples) {
  result <- study(generate, estimate, samples = samples)
  across_terms(result, 1 - result$coverage)
}

part("table1.1", {
  show(cbind(
    over(n = c(100, 200, 500, 1000), dgp = 1:4, function(n, dgp) {
      sizes(design(n, dgp = dgp), both_methods, 2500)
    }),
    printed.bootstrap = c(57, 44, 50, 50, 58, 52, 54, 58, 90, 69, 52, 47, 79, 66, 57, 58) / 1000,
    printed.asymptotic = c(70, 59, 54, 49, 63, 56, 58, 57, 141, 100, 92, 69, 118, 77, 61, 57) / 1000
  ))
})

# The default replaces the cubic in some small samples.
part("default", show(over(n = c(100, 200), dgp = 1:4, function(n, dgp) {
  sizes(design(n, dgp = dgp), function(data) {
    list(default = resampled(data), cubic = resampled(data, bootstrap = potential_errors(degree = 3)))
  }, 1000)
})))

part("others", {
  cat("Design 1, n = 1,000\n")
  show(sizes(design(1000), function(data) {
    list(
      ATT = resampled(data, "ATT"), weight = resampled(data, estimator = effect_weight),
      subclass = resampled(data, estimator = effect_subclass),
      weight_asymptotic = effect_weight(y ~ treated | ., data, inference = "asymptotic"),
      subclass_asymptotic = effect_subclass(y ~ treated | ., data, inference = "asymptotic")
    )
  }, 2500))
  cat("The same with about ten controls for each treated unit, without replacement\n")
  show(sizes(design(1000, intercept = -2.47), function(data) {
    list(optimal = resampled(data, "ATT", replace = FALSE))
  }, 2500))
})

part("variants", {
  cat("Design 1, n = 500, the ATT\n")
  show(sizes(design(500), function(data) {
    list(
      complete = resampled(data, "ATT"),
      paper = resampled(data, "ATT", bootstrap = potential_errors(errors = "paper")),
      caliper = resampled(data, "ATT", caliper = 0.2, bias_correct = TRUE),
      weight = resampled(data, "ATT", estimator = effect_weight),
      weight_asymptotic = effect_weight(y ~ treated | ., data, "ATT", inference = "asymptotic"),
      subclass_asymptotic = effect_subclass(y ~ treated | ., data, "ATT", inference = "asymptotic")
    )
  }, 1000))
  cat("Design 4, n = 500, weights that are not normalised\n")
  show(sizes(design(500, dgp = 4), function(data) {
    lapply(c(complete = "complete", paper = "paper"), function(errors) {
      resampled(data, normalize = FALSE, bootstrap = potential_errors(errors = errors), estimator = effect_weight)
    })
  }, 1000))
})

with_options <- function(options) {
  function(data) lapply(options, function(option) resampled(data, bootstrap = option))
}

part("table1.2", {
  options <- list(
    linear = potential_errors(degree = 1), cubic = potential_errors(degree = 3),
    quartic = potential_errors(degree = 4), spline = potential_errors(knots = 2)
  )
  show(cbind(
    over(dgp = 1:4, function(dgp) sizes(design(500, dgp = dgp), with_options(options), 1000)),
    printed = rbind(c(56, 50, 55, 51), c(52, 54, 47, 48), c(30, 52, 48, 49), c(64, 57, 62, 62)) / 1000
  ))
})

part("table1.3", {
  options <- lapply(c(q1 = 1, q2 = 2, q5 = 5, q8 = 8), potential_errors, degree = 3)
  show(cbind(
    over(n = c(200, 500), dgp = 1:4, function(n, dgp) {
      sizes(design(n, dgp = dgp), with_options(options), 1000)
    }),
    printed = matrix(byrow = TRUE, ncol = 4, c(
      67, 57, 46, 49, 57, 54, 50, 50, 72, 58, 60, 48, 70, 47, 47, 60,
      202, 82, 69, 76, 190, 78, 52, 45, 103, 79, 66, 64, 93, 78, 57, 54
    )) / 1000
  ))
})

part("table1.4", {
  show(cbind(
    over(dgp = 1:4, n = c(200, 500), function(n, dgp) {
      sizes(design(n, dgp = dgp, link = "probit"), both_methods, 1000)
    }),
    printed.bootstrap = c(50, 46, 107, 87, 52, 52, 91, 69) / 1000,
    printed.asymptotic = c(63, 62, 141, 133, 52, 62, 142, 101) / 1000
  ))
})

# Section 1.8.1: a population fitted to the black men of one data set.
lalonde_population <- function(name) {
  men <- study_data(name)
  men <- men[men$black == 1, ]
  men[c("re74", "re75", "re78")] <- men[c("re74", "re75", "re78")] / 1000
  men[c("un74", "un75")] <- (men[c("re74", "re75")] == 0) + 0
  score <- ~ age + educ + nodeg + marr + re74 + re75
  score <- stats::update(score, if (name == "nsw") {
    ~ . + un74 + un75
  } else {
    ~ . + I(age^2) + I(educ^2) + I(re74^2) + I(re75^2) + educ:re74
  })
  outcome <- re78 ~ age + educ + nodeg + marr + re74 + re75 + un74 * un75 + I(age^2) + I(educ^2) +
    I(re74^2) + I(re75^2) + educ:re75 + re74:re75
  choice <- suppressWarnings(stats::glm(stats::update(score, trt ~ .), stats::binomial(), men))
  arms <- lapply(0:1, function(arm) stats::lm(outcome, men[men$trt == arm, ]))
  group <- interaction(men[c("marr", "un74", "un75")], drop = TRUE)
  measured <- c("age", "educ", "re74", "re75")
  generate <- function(n) {
    rows <- sample(nrow(men), n, replace = TRUE)
    data <- men[rows, ]
    for (level in levels(group)) {
      # Normal draws with the group's mean and covariance, which may be singular.
      own <- scale(as.matrix(men[group == level, measured]), scale = FALSE)
      drawn <- group[rows] == level
      noise <- matrix(stats::rnorm(sum(drawn) * nrow(own)), sum(drawn), nrow(own)) %*% own / sqrt(max(1, nrow(own) - 1))
      data[drawn, measured] <- sweep(noise, 2, attr(own, "scaled:center"), "+")
    }
    data[c("age", "educ")] <- round(data[c("age", "educ")])
    data$nodeg <- as.numeric(data$educ < 12)
    data$treated <- stats::runif(n) < stats::predict(choice, data, type = "response")
    y <- vapply(arms, function(arm) stats::predict(arm, data) + stats::rnorm(n, 0, stats::sigma(arm)), numeric(n))
    transform(data, y = ifelse(data$treated, y[, 2], y[, 1]), effect = y[, 2] - y[, 1])
  }
  set.seed(1)
  list(
    generate = generate, truth = mean(replicate(40, mean(generate(25000)$effect))),
    formula = stats::as.formula(bquote(y ~ treated | .(score[[2]])))
  )
}

delayedAssign("populations", lapply(c(nsw = "nsw", psid = "nsw_psid2", cps = "nsw_cps2"), lalonde_population))
lalonde_cells <- data.frame(
  data = c("nsw", "psid", "cps"), n = c(371, 255, 422, 150, 500, 1000), blocks = c(5, 5, 4, 5, 5, 5)
)
titles <- c(nsw = "Experiment", psid = "PSID", cps = "CPS")

part("table1.5", {
  cells <- lalonde_cells
  results <- lapply(seq_len(nrow(cells)), function(k) {
    population <- populations[[cells$data[k]]]
    result <- study(function() population$generate(cells$n[k]), function(data) {
      both_methods(data,
        bias_correct = TRUE, options = potential_errors(cells$blocks[k], degree = 1), formula = population$formula
      )
    }, population$truth, 1000)
    data.frame(samples = result$samples[1], size = t(1 - result$coverage), length = t(result$length))
  })
  cat("Column 1 is the bootstrap, and column 2 the asymptotic interval\n")
  show(cbind(cells, do.call(rbind, results),
    printed.size = cbind(c(61, 79, 76, 75, 63, 62), c(54, 214, 233, 75, 148, 169)) / 1000,
    printed.length = cbind(c(3.474, 7.426, 8.669, 5.270, 5.984, 7.242), c(3.528, 5.621, 5.985, 5.312, 4.848, 5.363))
  ))
})

part("figure1.1", figure("figure1.1", c(1, 3), {
  cat("The propensity scores of one sample from each population\n")
  show(over(data = names(titles), function(data) {
    set.seed(1)
    men <- populations[[data]]$generate(lalonde_cells$n[match(data, lalonde_cells$data)])
    formula <- stats::as.formula(bquote(treated ~ .(populations[[data]]$formula[[3]][[3]])))
    scores <- split(stats::fitted(suppressWarnings(stats::glm(formula, stats::binomial(), men))), men$treated)
    curves <- vapply(scores, function(own) stats::density(own, from = 0, to = 1, n = 201)$y, numeric(201))
    graphics::matplot(0:200 / 200, curves,
      type = "l", lty = c(3, 1), lwd = 2, col = "black", ylim = c(0, 1.15 * max(curves)), main = titles[[data]],
      xlab = "Propensity score", ylab = "Density"
    )
    graphics::legend("top", c("Controls", "Treated"), lty = c(3, 1), lwd = 2, horiz = TRUE, bty = "n")
    data.frame(
      controls_below_0.05 = mean(scores[[1]] < 0.05), treated_below_0.05 = mean(scores[[2]] < 0.05),
      treated_above_0.95 = mean(scores[[2]] > 0.95), t(stats::setNames(range(unlist(scores)), c("least", "most")))
    )
  }))
}))

# For each sample of a population: the estimate's `error`, the bootstrap's `draws` of it, and both standard errors.
# The asymptotic one is NA where its variance is negative.
error_distributions <- function(data, population) {
  cell <- lalonde_cells[match(data, lalonde_cells$data), ]
  samples <- parallel::mclapply(seq_len(sample_count(1000)), mc.cores = workers, function(k) {
    set.seed(k)
    tryCatch(semicausal_error = function(e) NULL, {
      fits <- suppressMessages(suppressWarnings(both_methods(population$generate(cell$n),
        bias_correct = TRUE, options = potential_errors(cell$blocks, degree = 1), formula = population$formula
      )))
      estimate <- coef(fits$bootstrap)[[1]]
      list(
        error = estimate - population$truth, draws = c(fits$bootstrap$bootstrap$draws) - estimate,
        bootstrap = sqrt(vcov(fits$bootstrap)[1]),
        asymptotic = if (is.data.frame(fits$asymptotic)) NA_real_ else sqrt(vcov(fits$asymptotic)[1])
      )
    })
  })
  samples <- Filter(Negate(is.null), samples)
  numbers <- c(error = "error", bootstrap = "bootstrap", asymptotic = "asymptotic")
  c(lapply(numbers, function(name) vapply(samples, `[[`, 0, name)), list(draws = lapply(samples, `[[`, "draws")))
}

delayedAssign("distributions", Map(error_distributions, names(titles), populations[names(titles)]))
colours <- c(bootstrap = "blue", asymptotic = "red")

# The actual errors as bars, under the estimates of their density by these `methods` in the `chosen` samples.
draw_distribution <- function(found, chosen, methods, title) {
  at <- seq(-4, 4, length.out = 401) * stats::sd(found$error)
  curves <- list(
    bootstrap = vapply(found$draws[chosen], function(x) stats::density(x, from = at[1], to = at[401], n = 401)$y, at),
    asymptotic = outer(at, found$asymptotic[chosen], function(x, error) stats::dnorm(x, 0, error))
  )[methods]
  bars <- graphics::hist(found$error, "FD", plot = FALSE)
  plot(bars,
    freq = FALSE, col = "grey88", border = "white", xlim = range(at), main = title,
    ylim = c(0, max(bars$density, unlist(curves), na.rm = TRUE)), xlab = "Error of the ATE, in thousands of dollars"
  )
  for (method in methods) {
    graphics::matlines(at, curves[[method]],
      col = colours[[method]], lty = match(method, names(colours)), lwd = if (length(chosen) == 1) 2 else 1
    )
  }
}

part("figure1.2", figure("figure1.2", c(1, 3), {
  cat("The actual spread of the estimate, the median standard errors, and those of the sample that is shown\n")
  table <- over(data = names(titles), function(data) {
    found <- distributions[[data]]
    # The sample whose two standard errors are nearest in rank to their medians stands for the others.
    off_centre <- function(x) abs(rank(x, na.last = "keep") / sum(!is.na(x)) - 0.5)
    chosen <- which.min(off_centre(found$bootstrap) + off_centre(found$asymptotic))
    draw_distribution(found, chosen, names(colours), titles[[data]])
    graphics::legend("topright", c("Bootstrap", "Asymptotic"), col = colours, lty = 1:2, lwd = 2, bty = "n")
    data.frame(
      samples = length(found$error), bias = mean(found$error), sd = stats::sd(found$error),
      median = t(vapply(found[names(colours)], stats::median, 0, na.rm = TRUE)),
      shown = t(vapply(found[names(colours)], `[`, 0, chosen)), negative_variance = mean(is.na(found$asymptotic)),
      true_length = unname(diff(stats::quantile(found$error, c(0.025, 0.975))))
    )
  })
  show(cbind(table, printed.true_length = c(3.666, 8.335, 9.288)))
}))

part("figure1.3", figure("figure1.3", c(2, 2), {
  cat("The standard errors of the first 20 samples, and their coefficient of variation over all samples\n")
  show(over(method = names(colours), data = c("nsw", "psid"), function(method, data) {
    errors <- distributions[[data]][[method]]
    chosen <- seq_len(min(20, length(errors)))
    draw_distribution(distributions[[data]], chosen, method, paste0(titles[[data]], ", ", method))
    data.frame(
      drawn = sum(!is.na(errors[chosen])), least = min(errors[chosen], na.rm = TRUE),
      most = max(errors[chosen], na.rm = TRUE), samples = sum(!is.na(errors)),
      variation = stats::sd(errors, na.rm = TRUE) / mean(errors, na.rm = TRUE)
    )
  }))
}))
