# PROGRAM WORKLOAD SIZE. With -Dpreview_mt, the fibers run on several threads.
require "json"

class Tree
  def initialize(depth : Int32)
    @left = depth == 0 ? nil : Tree.new(depth - 1)
    @right = depth == 0 ? nil : Tree.new(depth - 1)
  end

  @left : Tree?
  @right : Tree?

  def nodes : Int64
    1_i64 + (@left.try(&.nodes) || 0) + (@right.try(&.nodes) || 0)
  end
end

# Short-lived trees beside a long-lived one.
def trees(size)
  kept = Tree.new(12 + size.bit_length)
  (0...4 * size).sum(0_i64) { |round| Tree.new(11 + round % 6).nodes } + kept.nodes
end

# Documents that are written, parsed, and kept for a while.
def documents(size)
  recent = Deque(JSON::Any).new
  (0...300 * size).sum(0_i64) do |number|
    items = Array.new(number % 16) { |item| {id: item, name: "item #{number}/#{item}", tags: %w(a b c)} }
    recent.push JSON.parse({number: number, items: items}.to_json)
    recent.shift if recent.size > 50 * size
    recent.first["items"].as_a.sum(0) { |item| item["name"].as_s.size }
  end
end

# Fibers that hold trees and strings on their stacks while others run.
def fibers(size)
  results = Channel(Int64).new
  16.times do |seed|
    spawn do
      kept = Tree.new(12)
      total = (0...10 * size).sum(0_i64) do |round|
        words = Array.new(100) { |index| (seed * index + round).to_s }
        Fiber.yield
        Tree.new(9).nodes + words.join(",").split(",").size
      end
      results.send total + kept.nodes
    end
  end
  (0...16).sum(0_i64) { results.receive }
end

size = ARGV[1].to_i
case ARGV[0]
when "trees"     then puts trees(size)
when "documents" then puts documents(size)
when "fibers"    then puts fibers(size)
when "nothing"   then puts size
else                  abort "no workload is named #{ARGV[0]}"
end
