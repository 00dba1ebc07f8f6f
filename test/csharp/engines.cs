// Stand-ins for the few parts of Unity and Godot that the samples name. They show that a sample uses Earshot rightly, and no more.
namespace UnityEngine
{
    public class MonoBehaviour { public static void Destroy(object it) { } }
    public class GameObject { public Transform transform; public static GameObject CreatePrimitive(PrimitiveType type) => null; }
    public class Transform { public Vector3 position; }
    public struct Vector3 { public Vector3(float x, float y, float z) { } }
    public struct Pose { }
    public enum PrimitiveType { Cube }
    public static class Debug { public static void LogException(System.Exception error) { } }
    public static class Input { public static float GetAxisRaw(string axis) => 0; }
    public static class Time { public static float time; }
    public static class PlayerPrefs
    {
        public static bool HasKey(string key) => false;
        public static string GetString(string key) => "";
        public static void SetString(string key, string value) { }
    }
}

namespace Godot
{
    public class Node
    {
        public virtual void _Ready() { }
        public virtual void _Process(double delta) { }
        public virtual void _ExitTree() { }
    }
    public class Node2D : Node
    {
        public virtual void _Draw() { }
        public void QueueRedraw() { }
        public void DrawCircle(Vector2 position, float radius, Color color) { }
    }
    public struct Vector2 { public float X, Y; public Vector2(float x, float y) => (X, Y) = (x, y); }
    public struct Color { }
    public class ExportAttribute : System.Attribute { }
    public static class Colors { public static Color Gold, White; }
    public static class GD { public static void PushError(string message) { } }
    public static class Input { public static Vector2 GetVector(string left, string right, string up, string down) => default; }
}
