"""Runs the two jobs of clients_test.go with redis-py: python jobs.py PORT"""
import math
import sys
import time

import redis


def show(label, words):
    print(label, *(word.decode() for word in words))


def show_minutes(ttls):
    print("minutes", *(s if s < 0 else math.ceil(s / 60) for s in ttls))


client = redis.Redis(host="127.0.0.1", port=int(sys.argv[1]))

client.hset("flags", "stable", "on")
client.hsetex("flags", "banner", "on", ex=60)
client.hsetex("flags", "beta", "on", ex=3600)
show_minutes(client.httl("flags", "banner", "beta", "stable"))
client.hpexpire("flags", 20, "banner")

transaction = client.pipeline()
transaction.hsetex("links", mapping={"docs": "/manual", "blog": "/news"}, px=20)
transaction.hgetex("links", "docs", ex=600)
show("read", transaction.execute()[1])

time.sleep(0.04)
show("flags", sorted(client.hgetall("flags")))
show("links", sorted(client.hkeys("links")))
show_minutes(client.httl("links", "docs", "blog"))
