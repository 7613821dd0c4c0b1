# Films, the people in them, their awards and their reviews. All of it is made up.
dimensions:
  Person:
    hierarchies: [[country]]
  Movie:
    key: title
    hierarchies: [[studio]]
  Award:
    hierarchies: [[organization]]
  Critic: {}
edges:
  Participated:
    from: {person: Person}
    to: {movie: Movie}
    labels: {role: text}
  Nomination:
    from: {award: Award}
    to: {person: Person, movie: Movie}
    time: date
    measures: [won]
  Rating:
    from: {critic: Critic}
    to: {movie: Movie, actor: Person}
    time: date
    measures: [score]
sources:
  - {into: Person, file: people.csv}
  - {into: Movie, file: movies.csv}
  - {into: Award, file: awards.csv}
  - {into: Participated, file: roles.csv}
  - {into: Nomination, file: nominations.csv}
  - {into: Rating, file: ratings.csv}
views:
  prizes: Nomination | by movie, Award.organization, Time.year | aggregate nominations = count(), prizes = sum(won)
  scores: Rating | by Movie.studio, Time.year | aggregate ratings = count(), avg(score)
