# effect_policy() on designs that look like applied data. Each row has the coverage of the default
# interval, and the share of samples with each class of warning.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# People with a true score `p` enter if it exceeds their resistance. `level` adds to both outcomes, and again to
# the gain. The marginal treatment effect is 1 + x / 2 + level - qnorm(u).
with_outcomes <- function(people, p, level = 0, noise = stats::rnorm) {
  n <- nrow(people)
  people$u <- stats::runif(n)
  people$p <- p
  people$s <- as.numeric(p > people$u)
  people$y0 <- people$x + level + stats::qnorm(people$u) / 2 + 0.7 * noise(n)
  people$y1 <- people$y0 + 1 + people$x / 2 + level - stats::qnorm(people$u) + 0.3 * noise(n)
  people$y <- ifelse(people$s == 1, people$y1, people$y0)
  people
}

normals <- function(n, z = stats::rnorm(n)) data.frame(z = z, x = stats::rnorm(n))

expanding <- function(a) list(policy = policy_expand(a), new = function(people) people$p + a * (1 - people$p))

# `draw(n)` gives people, and `new(people)` their true scores under the `policy`. The dots go to effect_policy().
evaluate <- function(label, draw, n, formula, change, ..., samples = 500) {
  set.seed(1)
  everyone <- draw(2e6)
  moved <- (change$new(everyone) > everyone$u) - everyone$s
  truth <- sum(moved * (everyone$y1 - everyone$y0)) / sum(moved)
  fit <- function() effect_policy(formula, draw(n), change$policy, ...)
  show(cbind(design = label, n, summarise_fits(samples, truth, fit)))
}

distance_score <- function(z, x) stats::pnorm(0.8 - log(z + 0.5) + 0.4 * x)
by_distance <- function(n) {
  people <- normals(n, stats::rexp(n, 1 / 3))
  with_outcomes(people, distance_score(people$z, people$x))
}
farther <- list(policy = policy_shift(z = 1), new = function(people) distance_score(people$z + 1, people$x))

part("index", {
  evaluate("wrong index", by_distance, 2000, y ~ s | x | x + z, farther)
  evaluate("its spline", by_distance, 2000, y ~ s | x | x + splines::ns(z, 4), farther)
  capped <- list(policy = policy_cap(z = 2), new = function(people) distance_score(pmin(people$z, 2), people$x))
  evaluate("a cap", by_distance, 2000, y ~ s | x | x + log(z + 0.5), capped)
})

part("learner", {
  evaluate("additive score", by_distance, 2000, y ~ s | x | x + z, farther, learn_additive(), samples = 300)
})

part("left_out", {
  related <- function(n) {
    people <- normals(n)
    people$z <- 0.6 * people$x + 0.8 * people$z
    with_outcomes(people, stats::pnorm(0.7 * people$x + 0.7 * people$z))
  }
  evaluate("covariate left out", related, 5000, y ~ s | x | z, expanding(0.1))
  evaluate("put back", related, 5000, y ~ s | x | x + z, expanding(0.1))
})

part("binary", {
  events <- function(n) {
    people <- normals(n)
    people <- with_outcomes(people, stats::pnorm(0.8 * people$z + 0.4 * people$x))
    people[c("y", "y0", "y1")] <- (people[c("y", "y0", "y1")] > 1) + 0
    people
  }
  evaluate("binary outcome", events, 10000, y ~ s | x | x + z, expanding(0.05))
})

narrow <- function(n) {
  people <- normals(n, stats::runif(n, stats::qnorm(0.2), stats::qnorm(0.6)))
  with_outcomes(people, stats::pnorm(people$z))
}

with_dummies <- function(n) {
  dummies <- vapply(c(0.5, 0.3, 0.2, rep(c(0.1, 0.05, 0.03), each = 3)), stats::rbinom, numeric(n), n = n, size = 1)
  level <- drop(dummies %*% rep(c(0.4, -0.4), 6))
  people <- data.frame(normals(n), x2 = stats::rnorm(n), x3 = stats::rexp(n), dummy = I(dummies))
  with_outcomes(people, stats::pnorm(0.6 * people$z + 0.4 * people$x + level), level)
}
many <- y ~ s | x + x2 + x3 + dummy | x + x2 + x3 + dummy + z

part("dummies", for (n in c(700, 500)) evaluate("rare dummies", with_dummies, n, many, expanding(0.3)))
part("narrow", evaluate("narrow support", narrow, 2000, y ~ s | x | z, expanding(0.02)))

part("bootstrap", {
  drawn <- function(...) evaluate(..., inference = "bootstrap", draws = 99, samples = 200)
  drawn("narrow support", narrow, 2000, y ~ s | x | z, expanding(0.02))
  drawn("rare dummies", with_dummies, 700, many, expanding(0.3))
})

part("offer", {
  # Incomes are skewed. With a `floor` of -Inf, nobody enters without the offer.
  for (floor in c(-2, -Inf)) for (slope in c(0.3, 0.8)) {
    score <- function(z, x) stats::pnorm(ifelse(z == 1, 0.4, floor) + slope * x)
    offered <- function(n) {
      people <- normals(n, stats::rbinom(n, 1, 0.6))
      with_outcomes(people, score(people$z, people$x), noise = function(n) stats::rlnorm(n, 0, 0.8))
    }
    to_all <- list(policy = policy_set(z = 1), new = function(people) score(1, people$x))
    evaluate(paste("offer to all", floor, slope), offered, 5000, y ~ s | x | x + z, to_all, samples = 300)
    evaluate(paste("expansion", floor, slope), offered, 5000, y ~ s | x | x + z, expanding(0.1), samples = 100)
  }
})

part("averages", for (selection in c(15, 0)) {
  draw <- function(n) simulate_design("policy", n, noise = 1, selection = selection)
  # The index and the resistance are normal, with variances 0.9 and 1. The gain falls with the latter.
  slope <- 0.062 * selection
  truth <- 0.22 + c(ATE = 0, ATT = 1, ATC = -1, LATE = 0, MPRTE = 0) * slope * 2 * stats::dnorm(0) / sqrt(1.9)
  result <- study(function() draw(1000), function(data) {
    effects <- mte_effects(effect_policy(y ~ s | x.1 + x.2 | z.1 + z.2, data, policy_expand(0.1)))
    rejected <- as.numeric(effects$heterogeneity$p.value < 0.05)
    rbind(tidy(effects)[c("term", "estimate", "conf.low", "conf.high")], list("rejects flat", rejected, -1, 2))
  }, c(truth, `rejects flat` = 0), 500)
  show(cbind(selection, result[c("term", "samples", "bias", "rmse", "coverage")]))
})

part("seeds", {
  over_seeds <- function(label, formula, data, policy) {
    fits <- lapply(seq_len(sample_count(30)), function(seed) {
      suppressWarnings(suppressMessages(effect_policy(formula, data, policy, seed = seed)))
    })
    estimates <- vapply(fits, stats::coef, 0)
    error <- mean(sqrt(vapply(fits, stats::vcov, 0)))
    show(data.frame(
      data = label, low = min(estimates), high = max(estimates), error, sd_over_error = stats::sd(estimates) / error,
      printed = mean(vapply(fits, `[[`, 0, "seed_sd")) / error, splits = mean(vapply(fits, `[[`, 0, "repeats")),
      two_stage = t(fits[[1]]$two_stage)
    ))
  }
  with_instruments <- function(left, covariates, instruments) {
    stats::as.formula(paste(left, "|", covariates, "| (", covariates, ")", instruments))
  }
  over_seeds("JTPA", with_instruments("earnings ~ trained", "hsged + minority + under30", "+ offered"),
    local_study("jtpa", c("jtpa.raw", "jtpa.tab", "jtpa-women.csv")), policy_expand(0.001)
  )
  over_seeds("Mroz", with_instruments("lwage ~ I(educ > 12)", "exper + I(exper^2) + city", "+ motheduc + fatheduc"),
    subset(wooldridge::mroz, inlf == 1), policy_expand(0.05)
  )
  over_seeds("Card", with_instruments("lwage ~ I(educ > 12)", "age + black + south + smsa + motheduc", "+ nearc4"),
    wooldridge::card, policy_expand(0.1)
  )
  ifls <- local_study("ifls", c("IFLS2000_main.csv", "ifls-2000.csv"))
  covariates <- paste(
    "age + I(age^2) + rural + dist_health + protestant + catholic + religion_other + ele_p + sec_p + missing_p +",
    "ele_m + sec_m + missing_m + n_sumatra + w_sumatra + s_sumatra + lampung + jakarta + c_java +",
    "yogyakarta + e_java + bali + w_nussa_tengara + s_kalimanthan + s_sulawesi"
  )
  over_seeds("IFLS", with_instruments("lwages ~ upsec", covariates, "* dist_sec"), ifls, policy_expand(0.05))
})
