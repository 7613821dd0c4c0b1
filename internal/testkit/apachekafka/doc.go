// Package apachekafka runs Apache Kafka in KRaft mode on loopback ports, for tests and load tests.
// It needs Java 17, and the folder of Kafka's jars in GRAPHCUBE_KAFKA_JARS, which .ci/with-kafka sets.
package apachekafka
