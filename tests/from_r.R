# Run the page "From R", and check what crosses in both directions: Rscript tests/from_r.R
page <- readLines("docs/from_r.md")
fences <- cumsum(startsWith(page, "```"))
setwd(tempdir())
source(exprs = parse(text = page[fences %% 2 == 1 & !startsWith(page, "```")]), print.eval = TRUE)

is_plain <- function(x) {
  identical(class(x), "data.frame") && all(sapply(x, is.atomic)) && is.null(attr(x, "pandas.index"))
}
summary <- fit$summary()
stopifnot(
  sapply(c(tables, list(summary, fit$design_checks(), survey$rows)), is_plain),
  identical(posterior::variables(draws), summary$parameter),
  all.equal(mean(draws[, , "k"]), summary["k", "mean"]),
  all.equal(posterior::rhat(draws[, , "k"]), summary["k", "r_hat"], tolerance = 1e-3),
  identical(range(survey$rows$year), c(2015, 2018))
)

fish <- data.frame(
  year = 2001, age = c(NA, 1:5), length = 1:6 * 10, sex = factor(c(1, 1, 2, NA, 1, 2)),
  ripe = c(TRUE, NA, FALSE, TRUE, TRUE, TRUE), date = as.Date("2001-01-01") + c(0, 0, NA, 0, 0, 0)
)
read <- vbg$read_survey(fish, keep = "ripe", recode = list(sex = c("1" = "M")), ages = c(NA, 4))
stopifnot(
  read$source$left_out[["no age"]] == 1,
  read$source$first_lines[["no age"]] == 1,
  identical(read$rows$sex, c("M", "2", NA, "M")),
  identical(read$rows$ripe, c(NA, "FALSE", "TRUE", "TRUE")),
  identical(is.na(read$rows$time), c(FALSE, TRUE, FALSE, FALSE)),
  vbg$read_survey(fish, where = list(sex = c(2, NA)))$n_fish == 3,
  identical(names(read$split("sex")), c("2", "M", "missing"))
)
fish$date <- as.POSIXct("2001-01-01", tz = "Europe/Oslo")
stopifnot(vbg$read_survey(fish[-1])$rows$year == 2001)


inputs <- vbg$stan_inputs("curve", survey, priors = list(k = vbg$LogNormal(-1, 1)), seed = 1)
stopifnot(is.list(inputs$data), nrow(fit$predict(3)) == 1)
refusal <- tryCatch(vbg$fit_curve(survey, seed = 1.5), error = conditionMessage)
stopifnot(grepl("seed must be a whole number", refusal))

# A logical NA is no immature fish, and a formula needs no quotes.
ripe <- data.frame(length = rep(1:10, 4), sex = rep(c("F", "M"), each = 20))
ripe$mature <- replace(ripe$length + c(-2, 0, 2, 1) > 5, 1, NA)
stopifnot(vbg$read_maturity(ripe)$n_fish == 39)
survey <- vbg$read_survey(plaice, years = 2017:2018)
sexed <- vbg$fit_curve(survey, formula = linf + k ~ sex, method = "mle")
stopifnot(is_plain(sexed$effects()), "sex[M]" %in% sexed$effects()$term)
